"""`edo demo`: the real code path, among made-up parties on loopback."""
