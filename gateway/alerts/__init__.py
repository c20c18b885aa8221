"""Raising alerts for the duty operator."""
