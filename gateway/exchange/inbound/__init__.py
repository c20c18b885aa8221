"""What comes in: reports, receipts and documents. `mailroom` is the way in."""
