"""Loads the back end that `signing.backends` has chosen, when it is first needed."""

from dataclasses import dataclass
from functools import cache

from signing.backends import chosen_gost_backend
from signing.errors import SigningError
from signing.suites.gost.backend import Backend
from signing.suites.gost.parameters import CIPHERS


@dataclass(frozen=True)
class Libraries:
    """What does GOST in this process, for showing to a person."""

    backend: str
    library: str
    bulk_library: str
    missing_ciphers: list[str]


def libraries_in_use() -> Libraries:
    in_use = backend()
    missing = [name for name, mode in CIPHERS.items() if mode.block and mode.block not in in_use.block_ciphers]
    return Libraries(in_use.name, in_use.library, bulk_backend().library, missing)


def backend() -> Backend:
    """The back end that signs, verifies, wraps keys and decrypts."""
    return _first_installed("engine", "gcrypt")


def bulk_backend() -> Backend:
    """For Streebog and for encrypting with GOST 28147-89. Both are faster in libgcrypt: see benchmarks/gost.py."""
    return _first_installed("gcrypt", "engine")


@cache
def installed(name: str) -> Backend | None:
    if name == "engine":
        from signing.suites.gost.engine import load_engine

        return load_engine()
    from signing.suites.gost.gcrypt import load_gcrypt

    return load_gcrypt()


def _first_installed(*names: str) -> Backend:
    choice = chosen_gost_backend()
    for name in names:
        if choice in ("auto", name) and (found := installed(name)):
            return found
    raise _not_installed(choice)


def _not_installed(choice: str) -> SigningError:
    if choice == "engine":
        return SigningError(
            "gost_unavailable",
            "gost.backend is «engine», but OpenSSL 3 with the gost engine (the package libengine-gost-openssl) "
            "is not installed.",
        )
    if choice == "gcrypt":
        return SigningError(
            "gost_unavailable",
            "gost.backend is «gcrypt», but libgcrypt 1.9 or later (the package libgcrypt20) is not installed, "
            "or runs in FIPS mode, which forbids GOST.",
        )
    return SigningError(
        "gost_unavailable",
        "GOST needs libgcrypt 1.9 or later outside FIPS mode (the package libgcrypt20), or OpenSSL 3 with the gost "
        "engine (libengine-gost-openssl). This machine has neither.",
    )
