"""A throwaway certificate authority for the demo and the tests. It is not fit for real keys."""

import hashlib
import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from asn1crypto import x509

from signing.encoding import der
from signing.keys.identity import Identity
from signing.pki.certificates import Certificate
from signing.suites import Suite

_EMAIL_PROTECTION = "1.3.6.1.5.5.7.3.4"
_HOLDER_USAGE = frozenset({"digital_signature", "non_repudiation", "key_encipherment", "key_agreement"})


@dataclass(frozen=True)
class Issued:
    """A certificate with its key, both open and as the key's file."""

    identity: Identity
    key_pem: bytes

    @property
    def certificate(self) -> Certificate:
        return self.identity.certificate

    def save(self, folder: Path, stem: str) -> tuple[Path, Path]:
        """Write STEM.crt and STEM.key, and return both paths."""
        certificate_path, key_path = folder / f"{stem}.crt", folder / f"{stem}.key"
        certificate_path.write_bytes(self.certificate.pem)
        key_path.touch(mode=0o600)
        key_path.write_bytes(self.key_pem)
        return certificate_path, key_path


class Authority:
    def __init__(self, suite: Suite, name: str = "Тестовый УЦ") -> None:
        self.suite = suite
        now = datetime.now(UTC)
        self.root = self.certify(
            name,
            suite,
            None,
            (now - timedelta(days=365 * 20), now + timedelta(days=365 * 20)),
            [
                extension("basic_constraints", {"ca": True}, critical=True),
                extension("key_usage", {"key_cert_sign", "crl_sign"}, critical=True),
            ],
        )

    def issue(
        self,
        name: str,
        scopes: Sequence[str] = (),
        *,
        suite: Suite | None = None,
        valid: tuple[datetime, datetime] | None = None,
        policies: Sequence[str] = (),
        usage: frozenset[str] = _HOLDER_USAGE,
    ) -> Issued:
        """A holder's certificate, with `scopes` in extendedKeyUsage and `policies` in certificatePolicies."""
        now = datetime.now(UTC)
        extensions = [
            extension("key_usage", set(usage), critical=True),
            extension("extended_key_usage", [_EMAIL_PROTECTION, *scopes]),
        ]
        if policies:
            extensions.append(extension("certificate_policies", [{"policy_identifier": p} for p in policies]))
        valid = valid or (now - timedelta(days=1), now + timedelta(days=365))
        return self.certify(name, suite or self.suite, self.root.identity, valid, extensions)

    def certify(
        self,
        name: str,
        suite: Suite,
        issuer: Identity | None,
        valid: tuple[datetime, datetime],
        extensions: list[bytes],
        subject: bytes | None = None,
    ) -> Issued:
        """A certificate for a new key, with just these extensions. With no `issuer` it signs itself."""
        key_pem, public_key = suite.generate_key()
        key = suite.load_key(key_pem, None)
        subject = subject or x509.Name.build({"country_name": "RU", "common_name": name}).dump()
        extensions = [*extensions, extension("key_identifier", hashlib.sha256(public_key).digest()[:20])]
        if issuer:
            extensions.append(
                extension("authority_key_identifier", {"key_identifier": issuer.certificate.key_identifier})
            )
        body = der.sequence(
            der.tagged(der.EXPLICIT_0, der.integer(2)),
            der.integer(secrets.randbits(120) + 1),
            self.suite.certificate_signature_algorithm,
            issuer.certificate.subject_der if issuer else subject,
            der.sequence(*map(der.time, valid)),
            subject,
            public_key,
            der.tagged(0xA3, der.sequence(*extensions)),
        )
        signature = (issuer.key if issuer else key).sign_digest(self.suite.digest([body]))
        encoded = der.sequence(body, self.suite.certificate_signature_algorithm, der.tagged(0x03, b"\0", signature))
        return Issued(Identity(Certificate(encoded), key), key_pem)


def extension(name: str, value: object, *, critical: bool = False) -> bytes:
    return bytes(x509.Extension({"extn_id": name, "critical": critical, "extn_value": value}).dump())
