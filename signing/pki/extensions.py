"""The extensions of certificates, CRLs and OCSP answers."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache, partial
from typing import Any, TypeVar

from asn1crypto import core, x509

from signing.encoding import ber, der, values
from signing.errors import SigningError, parsing
from signing.pki.names import Name

KEY_IDENTIFIER, KEY_USAGE, KEY_TERM, ALTERNATIVE_NAMES = "2.5.29.14", "2.5.29.15", "2.5.29.16", "2.5.29.17"
BASIC_CONSTRAINTS, NAME_CONSTRAINTS, CRL_POINTS, POLICIES = "2.5.29.19", "2.5.29.30", "2.5.29.31", "2.5.29.32"
AUTHORITY_KEY, PURPOSES = "2.5.29.35", "2.5.29.37"
# These limit what a key may do. To ignore a malformed one would lift the limit, so it always refuses.
# The last three are policyMappings, policyConstraints and inhibitAnyPolicy.
LIMITS = (KEY_USAGE, KEY_TERM, BASIC_CONSTRAINTS, NAME_CONSTRAINTS, PURPOSES, "2.5.29.33", "2.5.29.36", "2.5.29.54")
ALL_REASONS = frozenset(range(1, 9))  # the bits of ReasonFlags
_DIRECTORY_NAME = 0xA4
_T = TypeVar("_T")


@dataclass(frozen=True)
class Extension:
    oid: str
    critical: bool
    value: bytes
    der: bytes


def read_extensions(encoded: bytes | None) -> list[Extension]:
    found = []
    for each in ber.fields(encoded) if encoded else ():
        kind, *flag, value = ber.fields(each)
        critical = any(core.Boolean.load(one).native for one in flag)
        found.append(Extension(values.oid(kind), critical, values.octets(value), each))
    return found


class CertificateExtensions:
    """An unreadable extension is listed as `malformed` if it is critical or a limit, and otherwise as `ignored`."""

    def __init__(self, encoded: bytes | None) -> None:
        self.by_oid: dict[str, Extension] = {}
        self.malformed: set[str] = set()
        self.ignored: set[str] = set()
        for each in sorted(read_extensions(encoded), key=lambda each: not each.critical):
            if self.by_oid.setdefault(each.oid, each).value != each.value:  # it stands twice, with two meanings
                self._note(each.oid)
        for each in self.by_oid.values():
            if each.critical or each.oid in LIMITS:
                self.read(each.oid, partial(_read_whole, each.oid))

    def read(self, oid: str, reader: Callable[[bytes], _T]) -> _T | None:
        if oid not in self.by_oid:
            return None
        try:
            with parsing("extension"):
                return reader(self.by_oid[oid].value)
        except SigningError:
            self._note(oid)
            return None

    def _note(self, oid: str) -> None:
        (self.malformed if self.by_oid[oid].critical or oid in LIMITS else self.ignored).add(oid)


@lru_cache(maxsize=256)  # a CA's certificates share most of these
def _read_whole(oid: str, value: bytes) -> object:
    return x509.Extension.load(der.sequence(der.oid(oid), der.octets(value))).native


@dataclass(frozen=True)
class CrlPoint:
    """A place where a CA publishes a CRL, and the reasons for revocation that are listed there."""

    names: frozenset[bytes]
    reasons: frozenset[int]


def crl_points(value: bytes, issuer_der: bytes) -> tuple[CrlPoint, ...]:
    """A point that names another issuer is for an indirect CRL, which is not supported."""
    points = [values.by_tag(each) for each in ber.fields(value)]
    return tuple(
        CrlPoint(point_names(each[0xA0], issuer_der), values.flags(each[0x81]) if 0x81 in each else ALL_REASONS)
        for each in points
        if 0xA0 in each and 0xA2 not in each
    )


def point_names(place: bytes, issuer_der: bytes) -> frozenset[bytes]:
    """Addresses stay undecoded: a CRL repeats them byte for byte, and some CAs put raw Cyrillic there."""
    (chosen,) = ber.fields(place)
    if chosen[0] != der.EXPLICIT_0:  # a name relative to the issuer's
        return frozenset([point_name(der.sequence(*ber.fields(issuer_der), values.retagged(der.SET, chosen)))])
    return frozenset(point_name(ber.body(each)) if each[0] == _DIRECTORY_NAME else each for each in ber.fields(chosen))


def point_name(name_der: bytes) -> bytes:
    return Name(name_der).key.encode()


def key_term(value: bytes) -> tuple[datetime | None, datetime | None]:
    ends = {
        tag: values.time(values.retagged(values.GENERALIZED_TIME, end)) for tag, end in values.by_tag(value).items()
    }
    if ends.keys() - {0x80, 0x81}:
        raise ValueError("an unknown field")
    return ends.get(0x80), ends.get(0x81)


def policies(value: bytes) -> frozenset[str]:
    """Only their OIDs. The notices beside them are often in the wrong string type."""
    return frozenset(values.oid(ber.fields(each)[0]) for each in ber.fields(value))


def purposes(value: bytes) -> frozenset[str]:
    return frozenset(map(values.oid, ber.fields(value)))


def authority_key(value: bytes) -> bytes | None:
    identifier = values.by_tag(value).get(der.IMPLICIT_0)
    return identifier and ber.body(identifier)


def is_ca(value: bytes) -> bool:
    return bool(x509.BasicConstraints.load(value)["ca"].native)


def key_usages(value: bytes) -> frozenset[Any]:
    return frozenset(x509.KeyUsage.load(value).native)
