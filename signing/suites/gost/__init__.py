"""GOST R 34.10/34.11-2012 and its ciphers."""

from signing.suites.gost.suite import CIPHERS, GOST_256, GOST_512

__all__ = ["CIPHERS", "GOST_256", "GOST_512"]
