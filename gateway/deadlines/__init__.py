"""What is due when, and whether it was met."""
