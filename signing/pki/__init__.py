"""Certificates, revocation lists, and whom to trust."""
