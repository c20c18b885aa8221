"""A public import path of docs/python.md. The code is in pki/certificates.py."""

from signing.pki.certificates import Certificate, load_certificate

__all__ = ["Certificate", "load_certificate"]
