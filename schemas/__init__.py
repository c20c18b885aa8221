"""XML schemas, and the one XML parser that may read users' files."""
