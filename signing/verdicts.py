"""A public import path of docs/python.md. The code is in pki/verdicts.py."""

from signing.pki.verdicts import Policy, Verification

__all__ = ["Policy", "Verification"]
