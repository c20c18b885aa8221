"""Programs for those who work on the gateway. They are not part of the installed product."""
