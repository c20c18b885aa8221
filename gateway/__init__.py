"""The application. Its interface is the `edo` command and the HTTP routes, not these modules."""
