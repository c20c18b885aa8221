"""What is kept: tables, their migrations, the journal's chain, and blobs."""
