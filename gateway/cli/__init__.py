"""The `edo` command. One module to a topic; each is thin, and loaded only when its command is run."""
