"""`edo demo`: the real gateway sends documents to made-up parties on loopback."""
