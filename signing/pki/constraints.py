"""Holding a path against the constraints of RFC 5280: on its length, names, policies and critical extensions.

pyhanko-certvalidator does that, but it knows no GOST and stops at any malformed field. So it is given a stand-in for
each certificate, which holds only what those rules read. Signatures, dates and revocation are checked by our own code.
"""

from datetime import UTC, datetime
from functools import cache, lru_cache
from itertools import count
from typing import Any

from asn1crypto import x509

from signing.encoding import der
from signing.errors import SigningError, parsing
from signing.pki import extensions
from signing.pki.certificates import Certificate
from signing.pki.names import Attribute
from signing.pki.paths import Path

_MAIL_ADDRESS = "1.2.840.113549.1.9.1"
_UNKNOWN_ATTRIBUTE = "2.999.1"  # from the arc that is set aside for examples
_ANY_MOMENT = datetime(2000, 1, 1, tzinfo=UTC)
_RSA = der.sequence(der.oid("1.2.840.113549.1.1.11"), der.NULL)
_ANY_HOLDER = der.sequence(der.set_of(der.sequence(der.oid(_UNKNOWN_ATTRIBUTE), der.tagged(0x0C, b"holder"))))


@lru_cache(maxsize=2048)
def violation(path: Path) -> SigningError | None:
    """Which constraint is broken by a path of true signatures that ends in a trusted certificate."""
    if len(path) == 1:
        return None
    holder, authorities = path[0], path[1:]
    # Only name constraints read the holder's name. Without it, all that a CA issues by one template are judged once.
    name_constraints = _name_constraints(authorities)
    with parsing("certificate", "bad_certificate"):
        subject = _name(holder, name_constraints) if name_constraints else _ANY_HOLDER
        cause = _cause(subject, _extensions(holder, name_constraints), authorities)
    if cause is None:
        return None
    return SigningError(
        "bad_path", "The path of «{name}» breaks a rule of RFC 5280. {cause}.", name=holder.name, cause=cause
    )


@lru_cache(maxsize=2048)
def _cause(subject: bytes, its_extensions: bytes, authorities: Path) -> str | None:
    import asyncio

    from pyhanko_certvalidator import ValidationContext
    from pyhanko_certvalidator.authority import CertTrustAnchor
    from pyhanko_certvalidator.errors import ValidationError
    from pyhanko_certvalidator.path import ValidationPath
    from pyhanko_certvalidator.policy_decl import AcceptAllAlgorithms
    from pyhanko_certvalidator.validate import async_validate_path

    holder, *between, root = _stand_ins(subject, its_extensions, authorities)
    context = ValidationContext(
        trust_roots=[root],
        moment=_ANY_MOMENT,
        algorithm_usage_policy=AcceptAllAlgorithms(),
        signature_validator=_already_checked(),
    )
    try:
        asyncio.run(async_validate_path(context, ValidationPath(CertTrustAnchor(root), between[::-1], holder)))
    except ValidationError as error:
        # Its later sentences quote the holder's whole name, with the personal numbers in it.
        return error.failure_msg.partition(". ")[0]
    return None


def _name_constraints(authorities: Path) -> bytes:
    found = (each.extensions.by_oid.get(extensions.NAME_CONSTRAINTS) for each in authorities[:-1])
    return b"".join(each.value for each in found if each)


def _stand_ins(subject: bytes, its_extensions: bytes, authorities: Path) -> list[x509.Certificate]:
    name_constraints = _name_constraints(authorities)
    names = [subject, *(_name(each, name_constraints) for each in authorities)]
    kept = [its_extensions, *(_extensions(each, name_constraints) for each in authorities)]
    return list(map(_stand_in, count(1), names, [*names[1:], names[-1]], kept))


def _extensions(certificate: Certificate, name_constraints: bytes) -> bytes:
    read = {*extensions.LIMITS, *[extensions.ALTERNATIVE_NAMES] * bool(name_constraints)}
    kept = [
        each.der
        for each in certificate.extensions.by_oid.values()
        if (each.critical or each.oid in read) and each.oid not in (extensions.KEY_TERM, extensions.POLICIES)
    ]
    if certificate.policies:
        policies = der.sequence(*(der.sequence(der.oid(each)) for each in sorted(certificate.policies)))
        kept.append(der.sequence(der.oid(extensions.POLICIES), der.octets(policies)))
    return der.sequence(*kept)


def _stand_in(place: int, subject: bytes, issuer: bytes, its_extensions: bytes) -> x509.Certificate:
    number = der.integer(place)  # serves as its serial number and its key
    key = der.sequence(der.sequence(der.oid("1.2.840.113549.1.1.1"), der.NULL), _bits(der.sequence(number, number)))
    validity = der.sequence(der.time(_ANY_MOMENT), der.time(_ANY_MOMENT))
    fields = der.tagged(der.EXPLICIT_0, der.integer(2)), number, _RSA, issuer, validity, subject, key
    signed = der.sequence(*fields, der.tagged(0xA3, its_extensions))
    parsed = x509.Certificate.load(der.sequence(signed, _RSA, _bits(number)))
    # asn1crypto takes any length that ends in 0x80 for an indefinite one, and would encode the value anew.
    parsed["tbs_certificate"].dump = lambda force=False: signed
    return parsed


def _name(certificate: Certificate, name_constraints: bytes) -> bytes:
    parts = ((_attribute(each, name_constraints) for each in part) for part in certificate.subject.parts)
    return der.sequence(*(der.set_of(*part) for part in parts))


def _attribute(attribute: Attribute, name_constraints: bytes) -> bytes:
    """An attribute that a name constraint may concern stays as it is, so a breach in it refuses the path."""
    if name_constraints and (attribute.oid == _MAIL_ADDRESS or der.oid(attribute.oid) in name_constraints):
        return attribute.der
    opaque = f"{attribute.oid} {attribute.comparable.hex()}".encode()
    return der.sequence(der.oid(_UNKNOWN_ATTRIBUTE), der.tagged(0x0C, opaque))


def _bits(content: bytes) -> bytes:
    return der.tagged(0x03, b"\0", content)


@cache
def _already_checked() -> Any:
    from pyhanko_certvalidator.sig_validate import SignatureValidator

    class AlreadyChecked(SignatureValidator):
        def validate_signature(self, *_: Any, **__: Any) -> None:
            """`paths.find_paths` has verified each real signature."""

    return AlreadyChecked()
