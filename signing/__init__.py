"""Signatures and encryption: bytes in, bytes out. Knows nothing of forms or parties."""
