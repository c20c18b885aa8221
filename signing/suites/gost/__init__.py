"""GOST R 34.10/34.11-2012 and its ciphers, on either of two libraries.

suite.py      What the rest of `signing` sees. It checks all input, and then calls a back end.
backend.py    What a back end must do.
loading.py    Which back end is used.
engine.py     The back end on OpenSSL's gost engine.
gcrypt/       The back end on libgcrypt.
"""

from signing.suites.gost.loading import libraries_in_use
from signing.suites.gost.parameters import CIPHERS
from signing.suites.gost.suite import GOST_256, GOST_512

__all__ = ["CIPHERS", "GOST_256", "GOST_512", "libraries_in_use"]
