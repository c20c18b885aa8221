"""What was sent, to whom, and the proof of it."""
