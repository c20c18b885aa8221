"""Certificate revocation lists (RFC 5280, section 5)."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from itertools import islice

from signing.encoding import ber, der, values
from signing.errors import SigningError, parsing
from signing.pki import crl_entries, extensions
from signing.pki.certificates import Certificate
from signing.pki.extensions import ALL_REASONS, CrlPoint, Extension
from signing.pki.names import Name
from signing.pki.revocation import ON_HOLD, Revocation, Status
from signing.suites import algorithms

_NUMBER, _DELTA, _SCOPE = "2.5.29.20", "2.5.29.27", "2.5.29.28"
_ONLY_HOLDERS, _ONLY_AUTHORITIES, _SOME_REASONS, _INDIRECT, _ONLY_ATTRIBUTES = range(0x81, 0x86)
_REMOVED_FROM_LIST = 8


@dataclass(frozen=True)
class Scope:
    """Which of its CA's certificates a list covers, and for which reasons (RFC 5280, 5.2.5)."""

    names: frozenset[bytes] = frozenset()  # if any, only the certificates that name one of these places
    holders: bool = True
    authorities: bool = True
    reasons: frozenset[int] = ALL_REASONS

    def admits(self, certificate: Certificate) -> bool:
        return self.authorities if certificate.is_ca else self.holders

    def reasons_for(self, certificate: Certificate) -> frozenset[int]:
        """Empty for a certificate outside the scope (RFC 5280, 6.3.3)."""
        if not self.admits(certificate):
            return frozenset()
        if not self.names:
            return self.reasons
        issuer_itself = CrlPoint(frozenset([extensions.point_name(certificate.issuer_der)]), ALL_REASONS)
        points = [each for each in (*certificate.crl_points, issuer_itself) if each.names & self.names]
        return self.reasons & {reason for each in points for reason in each.reasons}


class Crl:
    """Reads only the head of the list, so its size costs nothing here.

    `signed_by` is the `key_digest` of a CA that is already known to have signed it.
    """

    def __init__(self, encoded: bytes, signed_by: str | None = None) -> None:
        self.der = encoded
        self.scope, self.number = Scope(), 0
        self._signed_by = signed_by
        self._signers: dict[bytes, bool] = {}
        self._found: dict[int, Revocation | None] = {}
        with parsing("CRL", "bad_crl", (SigningError,)):
            reader = ber.Reader(encoded)
            signed, _, _ = reader.children(reader.root)
            _, issuer, *rest = (each for each in islice(reader.children(signed), 8) if each.tag != values.INTEGER)
            self.issuer_der = reader.raw(issuer)
            self.issuer = Name(self.issuer_der)
            self.issued_at, *later = (values.time(reader.raw(each)) for each in rest if each.tag in values.TIMES)
            self.next_update: datetime | None = later[0] if later else None
            by_tag = {each.tag: each for each in rest if each.tag not in values.TIMES}
            self._entries, tail = by_tag.pop(der.SEQUENCE, None), by_tag.pop(der.EXPLICIT_0, None)
            if by_tag or reader.root.end != len(encoded):
                raise ValueError("it has unknown fields")
            found = extensions.read_extensions(ber.body(reader.raw(tail)) if tail else None)
        for each in found:
            self._take(each)

    @cached_property
    def fingerprint(self) -> str:
        return hashlib.sha256(self.der).hexdigest()

    def checked(self) -> "Crl":
        """Itself, if every entry is readable. Call it once for a list that comes from outside."""
        with parsing("CRL", "bad_crl"):
            if self._entries:
                crl_entries.check_entries(self.der, self._entries)
        return self

    def is_by(self, issuer: Certificate) -> bool:
        if not (issuer.subject.key == self.issuer.key and issuer.may_revoke):
            return False
        if self._signed_by:
            return issuer.key_digest == self._signed_by
        if (key := issuer.public_key_der) not in self._signers:
            self._signers[key] = algorithms.made_by(self.der, key)
        return self._signers[key]

    def supersedes(self, other: "Crl") -> bool:
        """For two lists of one CA."""
        return self.scope == other.scope and (self.issued_at, self.number) > (other.issued_at, other.number)

    def speaks_of(self, certificate: Certificate) -> bool:
        """Whether the certificate would be listed here if it were revoked. A CA may drop what has expired."""
        return self.issued_at <= certificate.not_after and bool(self.scope.reasons_for(certificate))

    def status_of(self, certificate: Certificate) -> Status | None:
        """None for a certificate outside the scope. The caller has checked that its issuer made this list."""
        reasons = self.scope.reasons_for(certificate)
        # If the places that a certificate names are unreadable, a list may revoke it but cannot vouch for it.
        may_apply = extensions.CRL_POINTS in certificate.extensions.ignored and self.scope.admits(certificate)
        if not (reasons or may_apply):
            return None
        vouched = reasons if self.speaks_of(certificate) else frozenset()
        return Status(self.issued_at, self.next_update, self._revocation(certificate.serial), vouched, self.number)

    def _revocation(self, serial: int) -> Revocation | None:
        if self._entries and serial not in self._found:
            with parsing("CRL", "bad_crl", (SigningError,)):
                listed = crl_entries.revocations_of(serial, self.der, self._entries)
                revoked = [each for each in listed if each.reason != _REMOVED_FROM_LIST]
            self._found[serial] = min(revoked, key=lambda each: (each.reason == ON_HOLD, each.at), default=None)
        return self._found.get(serial)

    def _take(self, extension: Extension) -> None:
        if extension.oid == _DELTA:
            raise SigningError("bad_crl", "This is a delta CRL. Load the full one.")
        if extension.oid == _SCOPE:
            self.scope = _scope(extension.value, self.issuer_der)
        elif extension.oid == _NUMBER:
            with suppress(ValueError, TypeError):
                self.number = values.integer(extension.value)
        elif extension.critical:
            raise SigningError("bad_crl", "The CRL needs the unsupported extension {oid}.", oid=extension.oid)


def _scope(value: bytes, issuer_der: bytes) -> Scope:
    with parsing("CRL", "bad_crl", (SigningError,)):
        given = values.by_tag(value)
        is_set = {tag for tag, each in given.items() if any(ber.body(each))}
        scope = Scope(
            extensions.point_names(given[der.EXPLICIT_0], issuer_der) if der.EXPLICIT_0 in given else frozenset(),
            holders=not is_set & {_ONLY_AUTHORITIES, _ONLY_ATTRIBUTES},
            authorities=not is_set & {_ONLY_HOLDERS, _ONLY_ATTRIBUTES},
            reasons=values.flags(given[_SOME_REASONS]) if _SOME_REASONS in given else ALL_REASONS,
        )
    if _INDIRECT in is_set:
        raise SigningError("bad_crl", "This is an indirect CRL, which is not supported.")
    return scope


def looks_like_crl(encoded: bytes) -> bool:
    """A CRL has a bare date among its first fields; a certificate has none."""
    try:
        reader = ber.Reader(encoded)
        head = islice(reader.children(next(reader.children(reader.root))), 4)
        return any(each.tag in values.TIMES for each in head)
    except (SigningError, StopIteration):
        return False
