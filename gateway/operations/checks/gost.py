"""Checks the GOST back end."""

from collections.abc import Iterator

from gateway.home import Home
from gateway.operations.checks.finding import OK, WARNING, Finding
from signing.suites import GOST_256


def check_engine(home: Home) -> Iterator[Finding]:
    if GOST_256.available:
        yield Finding(OK, "The gost engine is loaded.")
    else:
        yield Finding(WARNING, "There is no gost engine, so only RSA works.", "apt install libengine-gost-openssl")
