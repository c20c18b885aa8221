"""What the operator maintains: the catalog, the calendar and the parties."""
