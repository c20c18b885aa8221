"""What the operator maintains and every document is checked against: catalog, parties, keys, trust."""
