"""The path of a document: accept, seal, dispatch."""
