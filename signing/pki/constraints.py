"""Holding a path against the constraints of RFC 5280: on its length, names, policies and critical extensions.

pyhanko-certvalidator does that, but it knows no GOST and stops at any malformed field. So it is given a stand-in for
each certificate, which holds only what those rules read. Signatures, dates and revocation are checked by our own code.
"""

from datetime import UTC, datetime
from functools import cache, lru_cache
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


@lru_cache(maxsize=2048)
def violation(path: Path) -> SigningError | None:
    """Which constraint is broken by a path of true signatures that ends in a trusted certificate."""
    if len(path) == 1:
        return None
    import asyncio

    from pyhanko_certvalidator import ValidationContext
    from pyhanko_certvalidator.authority import CertTrustAnchor
    from pyhanko_certvalidator.errors import ValidationError
    from pyhanko_certvalidator.path import ValidationPath
    from pyhanko_certvalidator.policy_decl import AcceptAllAlgorithms
    from pyhanko_certvalidator.validate import async_validate_path

    try:
        with parsing("certificate", "bad_certificate"):
            holder, *between, root = _stand_ins(path)
            context = ValidationContext(
                trust_roots=[root],
                moment=_ANY_MOMENT,
                algorithm_usage_policy=AcceptAllAlgorithms(),
                signature_validator=_already_checked(),
            )
            asyncio.run(async_validate_path(context, ValidationPath(CertTrustAnchor(root), between[::-1], holder)))
    except ValidationError as error:
        # Its later sentences quote the holder's whole name, with the personal numbers in it.
        cause = error.failure_msg.partition(". ")[0]
        return SigningError(
            "bad_path", "The path of «{name}» breaks a rule of RFC 5280. {cause}.", name=path[0].name, cause=cause
        )
    return None


def _stand_ins(path: Path) -> list[x509.Certificate]:
    found = (each.extensions.by_oid.get(extensions.NAME_CONSTRAINTS) for each in path[1:-1])
    name_constraints = b"".join(each.value for each in found if each)
    names = [_name(each, name_constraints) for each in path]
    return [
        _stand_in(each, subject, issuer, with_other_names=bool(name_constraints))
        for each, subject, issuer in zip(path, names, [*names[1:], names[-1]], strict=True)
    ]


def _stand_in(certificate: Certificate, subject: bytes, issuer: bytes, *, with_other_names: bool) -> x509.Certificate:
    read = {*extensions.LIMITS, *[extensions.ALTERNATIVE_NAMES] * with_other_names}
    kept = [
        each.der
        for each in certificate.extensions.by_oid.values()
        if (each.critical or each.oid in read) and each.oid not in (extensions.KEY_TERM, extensions.POLICIES)
    ]
    if certificate.policies:
        policies = der.sequence(*(der.sequence(der.oid(each)) for each in sorted(certificate.policies)))
        kept.append(der.sequence(der.oid(extensions.POLICIES), der.octets(policies)))
    number = der.integer(int(certificate.fingerprint, 16))  # serves as its serial number and its key
    key = der.sequence(der.sequence(der.oid("1.2.840.113549.1.1.1"), der.NULL), _bits(der.sequence(number, number)))
    validity = der.sequence(der.time(_ANY_MOMENT), der.time(_ANY_MOMENT))
    fields = der.tagged(der.EXPLICIT_0, der.integer(2)), number, _RSA, issuer, validity, subject, key
    signed = der.sequence(*fields, der.tagged(0xA3, der.sequence(*kept)))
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
