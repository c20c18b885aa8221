"""X.509 certificates of any algorithm, GOST included."""

import hashlib
from datetime import datetime
from functools import lru_cache, partial

from asn1crypto import core, x509

from signing.cms.containers import SIGNED, Container
from signing.encoding import ber, der, values
from signing.encoding.armor import to_pem, unarmor
from signing.errors import SigningError, parsing
from signing.pki import extensions, names
from signing.pki.extensions import CertificateExtensions
from signing.pki.names import Name

_ANY_PURPOSE = {"2.5.29.37.0", "2.5.29.32.0"}  # anyExtendedKeyUsage and anyPolicy grant no scope
_EXTENSIONS = 0xA3
_issuer_name = lru_cache(maxsize=256)(Name)


class Certificate:
    """A parsed certificate. Every field is read at once, so no later use of it can meet a parsing error."""

    def __init__(self, encoded: bytes) -> None:
        self.der = encoded
        self.fingerprint = hashlib.sha256(encoded).hexdigest()
        with parsing("certificate", "bad_certificate", (SigningError,)):
            x509.Certificate.load(encoded, strict=True)
            signed, _, _ = ber.fields(encoded)
            fields = [each for each in ber.fields(signed) if each[0] != der.EXPLICIT_0]
            self.serial_der, _, self.issuer_der, validity, self.subject_der, self.public_key_der = fields[:6]
            self.serial = values.integer(self.serial_der)
            self.not_before, self.not_after = map(values.time, ber.fields(validity))
            self.key_algorithm_der, key = ber.fields(self.public_key_der)
            self.key_digest = hashlib.sha256(key).hexdigest()
            self.key_algorithm = values.oid(ber.fields(self.key_algorithm_der)[0])
            self._read_names()
            self._read_extensions(ber.body(fields[-1]) if fields[-1][0] == _EXTENSIONS else None)

    def _read_names(self) -> None:
        self.subject, self.issuer = Name(self.subject_der), _issuer_name(self.issuer_der)
        self.name, self.issuer_name = self.subject.short, self.issuer.short
        self.person, self.organisation = self.subject.person, self.subject.organisation
        self.position = self.subject.first(names.TITLE)
        self.inn = self.subject.first(names.INN_OF_COMPANY, names.INN)
        self.ogrn = self.subject.first(names.OGRN, names.OGRN_OF_SOLE_TRADER)
        self.snils = self.subject.first(names.SNILS)

    def _read_extensions(self, encoded: bytes | None) -> None:
        self.extensions = CertificateExtensions(encoded)
        read = self.extensions.read
        self.is_ca = read(extensions.BASIC_CONSTRAINTS, extensions.is_ca)
        self._usages = read(extensions.KEY_USAGE, extensions.key_usages)
        # The private key's own term. It often ends years before the certificate does.
        self.key_valid_from, self.key_valid_until = read(extensions.KEY_TERM, extensions.key_term) or (None, None)
        self.purposes = read(extensions.PURPOSES, extensions.purposes) or frozenset()
        self.policies = read(extensions.POLICIES, extensions.policies) or frozenset()
        self.scopes = (self.purposes | self.policies) - _ANY_PURPOSE
        self.crl_points = read(extensions.CRL_POINTS, partial(extensions.crl_points, issuer_der=self.issuer_der)) or ()
        self.key_identifier = read(extensions.KEY_IDENTIFIER, values.octets)
        self.authority_key_identifier = read(extensions.AUTHORITY_KEY, extensions.authority_key)
        # The same name under another key is a CA's rollover, and no root.
        is_own_key = not self.key_identifier or self.authority_key_identifier in (None, self.key_identifier)
        self.is_root = self.subject.key == self.issuer.key and is_own_key

    def checked(self) -> "Certificate":
        """Itself, unless an extension that must be obeyed is malformed. Such a certificate can only be shown."""
        for oid in self.extensions.malformed:
            words = "The certificate of «{name}» cannot be used: its extension {oid} is malformed."
            raise SigningError("bad_certificate", words, name=self.name, oid=oid)
        return self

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
            issuer, serial = ber.fields(der.sequence(named.contents))
            return values.integer(serial) == self.serial and Name(issuer).key == self.issuer.key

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
        Certificate(each).checked()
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
    issuers = {each.issuer.key for each in found if not each.is_root}
    holders = [each for each in found if each.subject.key not in issuers]
    if len(holders) != 1:
        raise SigningError(
            "bad_certificate", "The file holds {count} unrelated certificates; give one.", count=len(found)
        )
    return holders[0]


def is_bundle(encoded: bytes) -> bool:
    return der.oid(SIGNED) in encoded[:20]


def bundled(encoded: bytes, tag: int) -> list[bytes]:
    """The members of one of a .p7b's bags."""
    return [each for bag in Container(encoded).fields if bag[0] == tag for each in ber.fields(bag)]
