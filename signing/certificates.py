"""X.509 certificates of any algorithm, GOST included."""

import hashlib
from datetime import datetime
from functools import lru_cache

from asn1crypto import core, x509

from signing import der
from signing.armor import to_pem, unarmor
from signing.errors import SigningError, parsing

_ANY_PURPOSE = {"2.5.29.37.0", "2.5.29.32.0"}  # anyExtendedKeyUsage and anyPolicy grant no scope


class Certificate:
    """A parsed certificate. Every field is read at once, so a damaged one fails here and nowhere else."""

    def __init__(self, encoded: bytes) -> None:
        self.der = encoded
        self.fingerprint = hashlib.sha256(encoded).hexdigest()
        with parsing("certificate", "bad_certificate"):
            parsed = x509.Certificate.load(encoded, strict=True)
            body = parsed["tbs_certificate"]
            self.serial: int = parsed.serial_number
            self.subject_der: bytes = parsed.subject.dump()
            self.issuer_der: bytes = parsed.issuer.dump()
            self.serial_der: bytes = body["serial_number"].dump()
            self.name = _common_name(parsed.subject)
            self.issuer_name = _common_name(parsed.issuer)
            self.not_before: datetime = parsed.not_valid_before
            self.not_after: datetime = parsed.not_valid_after
            self.public_key_der: bytes = body["subject_public_key_info"].dump()
            algorithm = core.Sequence.load(self.public_key_der)[0]
            self.key_algorithm_der: bytes = algorithm.dump()
            self.key_algorithm: str = algorithm[0].dotted
            self.key_identifier: bytes | None = parsed.key_identifier
            self.is_ca = bool(parsed.ca)
            usage = parsed.key_usage_value
            self._usages = None if usage is None else frozenset(usage.native)
            purposes = {purpose.dotted for purpose in parsed.extended_key_usage_value or ()}
            policies = {policy["policy_identifier"].dotted for policy in parsed.certificate_policies_value or ()}
            self.scopes: frozenset[str] = frozenset((purposes | policies) - _ANY_PURPOSE)

    @property
    def pem(self) -> bytes:
        return to_pem("CERTIFICATE", self.der)

    @property
    def issuer_and_serial(self) -> bytes:
        return der.sequence(self.issuer_der, self.serial_der)

    @property
    def may_sign(self) -> bool:
        return self._allows("digital_signature", "non_repudiation")

    @property
    def may_encrypt(self) -> bool:
        return self._allows("key_encipherment", "key_agreement", "data_encipherment")

    def valid_at(self, moment: datetime) -> bool:
        return self.not_before <= moment <= self.not_after

    def _allows(self, *usages: str) -> bool:
        return self._usages is None or not self._usages.isdisjoint(usages)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Certificate) and other.der == self.der

    def __hash__(self) -> int:
        return hash(self.fingerprint)

    def __repr__(self) -> str:
        return f"<Certificate {self.name!r} {self.fingerprint[:12]}>"


@lru_cache(maxsize=2048)
def parse_certificate(encoded: bytes) -> Certificate:
    """`Certificate(encoded)`, remembered: the same few are needed for every document."""
    return Certificate(encoded)


def load_certificates(data: bytes) -> list[Certificate]:
    """Every certificate in a DER, PEM or base64 file."""
    found = [Certificate(body) for label, body in unarmor(data) if label in ("", "CERTIFICATE")]
    if not found:
        raise SigningError("bad_certificate", "The file holds no certificate.")
    return found


def load_certificate(data: bytes) -> Certificate:
    """The holder's own certificate, from a file that may also carry its issuers."""
    found = list(dict.fromkeys(load_certificates(data)))
    issuers = {each.issuer_der for each in found if each.issuer_der != each.subject_der}
    holders = [each for each in found if each.subject_der not in issuers]
    if len(holders) != 1:
        raise SigningError("bad_certificate", f"The file holds {len(found)} unrelated certificates; give one.")
    return holders[0]


def _common_name(name: x509.Name) -> str:
    values = {part["type"].dotted: part["value"] for rdn in name.chosen for part in rdn}
    chosen = values.get("2.5.4.3", values.get("2.5.4.10"))
    return str(chosen.native) if chosen is not None else ""
