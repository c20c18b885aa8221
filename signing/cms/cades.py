"""Making detached CAdES-BES signatures (RFC 5652, RFC 5035, ETSI EN 319 122)."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from typing import TYPE_CHECKING

from signing.cms.containers import SIGNED
from signing.encoding import der
from signing.pki.certificates import Certificate
from signing.suites import RSA, suite_for

if TYPE_CHECKING:
    from signing.keys.identity import Identity

DATA = "1.2.840.113549.1.7.1"
CONTENT_TYPE = "1.2.840.113549.1.9.3"
MESSAGE_DIGEST = "1.2.840.113549.1.9.4"
SIGNING_TIME = "1.2.840.113549.1.9.5"
SIGNING_CERTIFICATE_V2 = "1.2.840.113549.1.9.16.2.47"
_VERSION_1 = der.integer(1)


@dataclass(frozen=True)
class Detached:
    """A detached signature in DER, and the digest algorithm that it uses."""

    der: bytes
    digest_oid: str


def sign(content: Iterable[bytes], signer: "Identity", at: datetime) -> bytes:
    """A detached signature, in DER, over the chunks of `content`."""
    return signer.sign(content, at).der


def assemble(content: Iterable[bytes], signer: "Identity", at: datetime) -> Detached:
    """Build the signature here, asking the key only to sign one digest."""
    suite, certificate = signer.suite, signer.certificate
    attributes = sorted(
        [
            _attribute(CONTENT_TYPE, der.oid(DATA)),
            _attribute(SIGNING_TIME, der.time(at)),
            _attribute(MESSAGE_DIGEST, der.octets(suite.digest(content))),
            _signing_certificate(certificate),
        ]
    )
    digest_algorithm = der.sequence(der.oid(suite.digest_oid))
    signer_info = der.sequence(
        _VERSION_1,
        certificate.issuer_and_serial,
        digest_algorithm,
        der.tagged(der.EXPLICIT_0, *attributes),
        suite.signature_algorithm,
        der.octets(signer.key.sign_digest(suite.digest([der.set_of(*attributes)]))),
    )
    signed_data = der.sequence(
        _VERSION_1,
        der.set_of(digest_algorithm),
        der.sequence(der.oid(DATA)),
        der.tagged(der.EXPLICIT_0, *sorted(each.der for each in (certificate, *signer.chain))),
        der.set_of(signer_info),
    )
    return Detached(der.sequence(der.oid(SIGNED), der.tagged(der.EXPLICIT_0, signed_data)), suite.digest_oid)


def _attribute(oid: str, value: bytes) -> bytes:
    return der.sequence(der.oid(oid), der.set_of(value))


@lru_cache(maxsize=64)
def _signing_certificate(certificate: Certificate) -> bytes:
    """The attribute that makes a CMS signature CAdES: it binds the signature to this very certificate."""
    suite = suite_for(certificate)
    # SHA-256 is the field's default, and DER leaves a default out.
    algorithm = b"" if suite is RSA else der.sequence(der.oid(suite.digest_oid))
    directory_name = der.tagged(0xA4, certificate.issuer_der)
    issuer_serial = der.sequence(der.sequence(directory_name), certificate.serial_der)
    identifier = der.sequence(algorithm, der.octets(suite.digest([certificate.der])), issuer_serial)
    return _attribute(SIGNING_CERTIFICATE_V2, der.sequence(der.sequence(identifier)))
