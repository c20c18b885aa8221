"""The way in: store a message, find out what it is, and answer it."""
