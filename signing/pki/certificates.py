"""X.509 certificates of any algorithm, GOST included."""

import hashlib
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import lru_cache

from asn1crypto import core, x509

from signing.cms.containers import SIGNED, Container
from signing.encoding import ber, der
from signing.encoding.armor import to_pem, unarmor
from signing.errors import SigningError, parsing

_ANY_PURPOSE = {"2.5.29.37.0", "2.5.29.32.0"}  # anyExtendedKeyUsage and anyPolicy grant no scope
_NAMES = ("2.5.4.3", "2.5.4.10", "2.5.4.4")  # common name, organisation, surname
_INN, _INN_OF_COMPANY = "1.2.643.3.131.1.1", "1.2.643.100.4"
_OGRN, _OGRN_OF_SOLE_TRADER = "1.2.643.100.1", "1.2.643.100.5"


class Certificate:
    """A parsed certificate. Every field is read at once, so a damaged one fails here and nowhere else."""

    def __init__(self, encoded: bytes) -> None:
        self.der = encoded
        self.fingerprint = hashlib.sha256(encoded).hexdigest()
        with parsing("certificate", "bad_certificate", (SigningError,)):
            parsed = x509.Certificate.load(encoded, strict=True)
            fields = [each for each in ber.fields(ber.fields(encoded)[0]) if each[0] != der.EXPLICIT_0]
            self.serial_der, _, self.issuer_der, _, self.subject_der, self.public_key_der = fields[:6]
            self.serial: int = parsed.serial_number
            subject = _attributes(parsed.subject)
            self.name = _first(subject, *_NAMES) or ""
            self.inn = _first(subject, _INN_OF_COMPANY, _INN)
            self.ogrn = _first(subject, _OGRN, _OGRN_OF_SOLE_TRADER)
            self.issuer_name = _first(_attributes(parsed.issuer), *_NAMES) or ""
            self.not_before = _aware(parsed.not_valid_before)
            self.not_after = _aware(parsed.not_valid_after)
            self.key_algorithm_der = ber.fields(self.public_key_der)[0]
            self.key_algorithm: str = core.ObjectIdentifier.load(ber.fields(self.key_algorithm_der)[0]).dotted
            self.key_identifier: bytes | None = parsed.key_identifier
            constraints = parsed.basic_constraints_value
            self.is_ca = None if constraints is None else bool(constraints["ca"].native)
            self.crl_addresses = frozenset(_crl_addresses(parsed))
            # The same name under another key is a CA's rollover, and no root.
            is_own_key = not self.key_identifier or parsed.authority_key_identifier in (None, self.key_identifier)
            self.is_root = self.subject_der == self.issuer_der and is_own_key
            usage = parsed.key_usage_value
            self._usages = None if usage is None else frozenset(usage.native)
            self.purposes = purposes = {purpose.dotted for purpose in parsed.extended_key_usage_value or ()}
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

    @property
    def may_revoke(self) -> bool:
        return self._allows("crl_sign")

    def is_named_by(self, identifier: core.Choice) -> bool:
        """`identifier` is CMS's choice of an issuer with a serial number, or a key identifier."""
        with parsing("certificate identifier"):
            named = identifier.chosen
            if identifier.name != "issuer_and_serial_number":
                return bool(named.native == self.key_identifier)
            return bool(named["serial_number"].native == self.serial and named["issuer"].dump() == self.issuer_der)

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
    """Every certificate in a DER, PEM or base64 file, or in a .p7b bundle."""
    found = [
        Certificate(each)
        for label, body in unarmor(data)
        if label in ("", "CERTIFICATE", "PKCS7", "CMS")
        for each in (bundled(body, der.EXPLICIT_0) if is_bundle(body) else [body])
    ]
    if not found:
        raise SigningError("bad_certificate", "The file holds no certificate.")
    return found


def load_certificate(data: bytes) -> Certificate:
    """The holder's own certificate, from a file that may also carry its issuers."""
    found = list(dict.fromkeys(load_certificates(data)))
    issuers = {each.issuer_der for each in found if not each.is_root}
    holders = [each for each in found if each.subject_der not in issuers]
    if len(holders) != 1:
        raise SigningError("bad_certificate", f"The file holds {len(found)} unrelated certificates; give one.")
    return holders[0]


def is_bundle(encoded: bytes) -> bool:
    return der.oid(SIGNED) in encoded[:20]


def bundled(encoded: bytes, tag: int) -> list[bytes]:
    """The members of one of a .p7b's bags."""
    return [each for bag in Container(encoded).fields if bag[0] == tag for each in ber.fields(bag)]


def _crl_addresses(parsed: x509.Certificate) -> Iterator[bytes]:
    """Undecoded: a CRL repeats them byte for byte, and some CAs put raw Cyrillic there."""
    for point in parsed.crl_distribution_points_value or ():
        place = point["distribution_point"]
        if isinstance(place, x509.DistributionPointName) and place.name == "full_name":
            yield from (each.chosen.contents for each in place.chosen if each.name == "uniform_resource_identifier")


def _attributes(name: x509.Name) -> dict[str, core.Asn1Value]:
    return {part["type"].dotted: part["value"] for rdn in name.chosen for part in rdn}


def _first(attributes: dict[str, core.Asn1Value], *oids: str) -> str | None:
    return next((str(attributes[oid].native) for oid in oids if oid in attributes), None)


def _aware(moment: object) -> datetime:
    if not (isinstance(moment, datetime) and moment.tzinfo):
        raise ValueError("a date has no time zone")
    return moment.astimezone(UTC)
