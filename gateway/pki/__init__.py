"""Our own keys, the authorities that we trust, and the time-stamp service."""
