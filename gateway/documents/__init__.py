"""What both directions share: states, evidence, editions, receipts, formats and search."""
