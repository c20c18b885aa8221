"""MIME and S/MIME."""
