"""The ways out. A channel moves sealed bytes and reports what happened; it decides nothing."""
