"""A public import path of docs/python.md. The code is in pki/trust.py."""

from signing.pki.trust import TrustStore, read_trust_file

__all__ = ["TrustStore", "read_trust_file"]
