"""A public import path of docs/python.md. The code is in cms/envelopes.py."""

from signing.cms.envelopes import decrypt, encrypt

__all__ = ["decrypt", "encrypt"]
