"""The way out: accept a document, seal it, and hand it to its channel."""
