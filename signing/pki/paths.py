"""Finding certification paths: chains of true signatures from a certificate up to its issuers."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise

from signing.errors import SigningError
from signing.pki.certificates import Certificate
from signing.pki.faults import collecting
from signing.suites import algorithms

MAX_LENGTH = 8
MAX_PATHS = 100  # so that a tangle of certificates that sign each other ends quickly
Path = tuple[Certificate, ...]  # from the holder upwards


@dataclass(frozen=True)
class Search:
    paths: list[Path]  # shortest first, the certificate alone among them
    faults: list[SigningError] = field(default_factory=list)  # why a signature could not be checked


def find_paths(certificate: Certificate, candidates: Callable[[Certificate], Sequence[Certificate]]) -> Search:
    """`candidates` gives the certificates that may have issued one."""
    search = Search([(certificate,)])
    for path in search.paths:
        if len(path) < MAX_LENGTH and len(search.paths) < MAX_PATHS:
            unused = [each for each in dict.fromkeys(candidates(path[-1])) if each not in path]
            search.paths.extend((*path, each) for each in _issuers(path[-1], unused, search.faults))
    return search


def _issuers(certificate: Certificate, candidates: list[Certificate], faults: list[SigningError]) -> list[Certificate]:
    """A CA may have dozens of keys under one name. The key that the certificate names is tried first."""
    named = {each.key_digest for each in candidates if each.key_identifier == certificate.authority_key_identifier}
    found: list[Certificate] = []
    for each in sorted(candidates, key=lambda each: each.key_digest not in named):
        if not found or each.key_digest == found[0].key_digest:
            with collecting(faults):
                found += [each] * issued(certificate, each)
    return found


def issued(certificate: Certificate, issuer: Certificate) -> bool:
    return certificate.issuer.key == issuer.subject.key and _made_by(certificate.der, issuer.public_key_der)


_made_by = lru_cache(maxsize=4096)(algorithms.made_by)


def links(path: Path) -> Iterable[tuple[Certificate, Certificate]]:
    """Each certificate with its issuer."""
    return pairwise(path)
