"""A public import path of docs/python.md. The code is in cms/cades.py."""

from signing.cms.cades import sign

__all__ = ["sign"]
