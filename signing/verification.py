"""A public import path of docs/python.md. The code is in cms/verification.py."""

from signing.cms.verification import verify

__all__ = ["verify"]
