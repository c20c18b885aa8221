"""Which library does GOST in this process.

This module only remembers the choice, and imports nothing heavy. The library is loaded when GOST is first used.
"""

from signing.errors import SigningError

GOST_BACKENDS = ("auto", "engine", "gcrypt")
_chosen = "auto"


def choose_gost_backend(name: str) -> None:
    """`engine` is OpenSSL's gost engine, `gcrypt` is libgcrypt, and `auto` is the first of the two that loads."""
    global _chosen
    if name not in GOST_BACKENDS:
        raise SigningError("bad_settings", "gost.backend is auto, engine or gcrypt, and not «{name}».", name=name)
    _chosen = name


def chosen_gost_backend() -> str:
    return _chosen
