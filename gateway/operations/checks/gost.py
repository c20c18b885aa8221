"""Checks which library does GOST, and whether it has the ciphers that the parties are set to receive."""

from collections.abc import Iterator

from sqlmodel import col, select

from gateway.home import Home
from gateway.messages import Sentence
from gateway.operations.checks.finding import FAILED, OK, WARNING, Finding
from gateway.store.tables.registry import Party
from signing.errors import SigningError
from signing.suites.gost import libraries_in_use

_MOST_NAMED = 10


def check_engine(home: Home) -> Iterator[Finding]:
    try:
        found = libraries_in_use()
    except SigningError as lack:
        # A home that uses only RSA needs no GOST library, unless its settings ask for one.
        status = WARNING if home.settings.gost.backend == "auto" else FAILED
        yield Finding(status, Sentence("warning.no_gost", cause=lack), Sentence("phrase.install_gost"))
        return
    if found.missing_ciphers:
        yield Finding(OK, Sentence("phrase.gost_library.partial", backend=found.backend, library=found.library))
    else:
        yield Finding(OK, Sentence("phrase.gost_library.whole", backend=found.backend, library=found.library))
    if found.bulk_library != found.library:
        yield Finding(OK, Sentence("phrase.bulk_library", library=found.bulk_library))
    with home.reading() as session:
        query = select(Party.code).where(col(Party.active), col(Party.cipher).in_(found.missing_ciphers))
        parties = sorted(session.exec(query))
    if parties:
        detail = Sentence("warning.parties_lack_cipher", count=len(parties), parties=parties[:_MOST_NAMED])
        yield Finding(WARNING, detail, Sentence("phrase.change_cipher", party=parties[0]))
