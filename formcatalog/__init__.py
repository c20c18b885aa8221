"""What the rules say. No database, network or clock: dates come in as arguments."""
