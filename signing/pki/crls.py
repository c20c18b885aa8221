"""Certificate revocation lists (RFC 5280, section 5)."""

import hashlib
from dataclasses import dataclass
from datetime import datetime
from itertools import islice

from cryptography import x509

from signing.encoding import ber, der
from signing.errors import SigningError, parsing
from signing.pki.certificates import Certificate
from signing.suites import algorithms

_UNREADABLE = (x509.DuplicateExtension, x509.InvalidVersion, x509.UnsupportedGeneralNameType)
_TIMES = (0x17, 0x18)


@dataclass(frozen=True)
class Revocation:
    at: datetime
    on_hold: bool  # a later list may lift it


class Crl:
    def __init__(self, encoded: bytes) -> None:
        self.der = encoded
        self.fingerprint = hashlib.sha256(encoded).hexdigest()
        with parsing("CRL", "bad_crl", _UNREADABLE):
            self._list = x509.load_der_x509_crl(encoded)
            reader = ber.Reader(encoded)
            head = reader.children(next(reader.children(reader.root)))
            self.issuer_der = [reader.raw(each) for each in head if each.tag == der.SEQUENCE][1]
            self.issued_at: datetime = self._list.last_update_utc
            self.next_update: datetime | None = self._list.next_update_utc
            self._part: x509.IssuingDistributionPoint | None = None
            for extension in self._list.extensions:
                self._take(extension)
        self._entries: dict[int, Revocation | None] = {}
        self._signers: dict[Certificate, bool] = {}

    @property
    def series(self) -> tuple[object, ...]:
        """Of one issuer's lists in a series, the later supersedes the earlier."""
        return self.issuer_der, self._part and self._part.public_bytes()

    def is_by(self, issuer: Certificate) -> bool:
        if issuer not in self._signers:
            named = issuer.subject_der == self.issuer_der and issuer.may_revoke
            self._signers[issuer] = named and algorithms.made_by(self.der, issuer.public_key_der)
        return self._signers[issuer]

    def speaks_of(self, certificate: Certificate) -> bool:
        """Whether the certificate would be listed here if it were revoked."""
        if self.issued_at > certificate.not_after:  # a CA may drop what has expired
            return False
        if (part := self._part) is None:
            return True
        excluded = part.only_contains_user_certs if certificate.is_ca else part.only_contains_ca_certs
        named = not part.full_name or any(
            str(name.value).encode() in certificate.crl_addresses for name in part.full_name
        )
        return named and not (excluded or part.only_some_reasons or part.only_contains_attribute_certs)

    def revocation(self, certificate: Certificate) -> Revocation | None:
        if certificate.serial not in self._entries:
            self._entries[certificate.serial] = self._look_up(certificate.serial)
        return self._entries[certificate.serial]

    def _look_up(self, serial: int) -> Revocation | None:
        with parsing("CRL", "bad_crl", _UNREADABLE):
            if serial > 0:
                entry = self._list.get_revoked_certificate_by_serial_number(serial)
            else:  # forbidden, but issued
                entry = next((each for each in self._list if each.serial_number == serial), None)
            if entry is None:
                return None
            reasons = [each.value.reason for each in entry.extensions if isinstance(each.value, x509.CRLReason)]
            return Revocation(entry.revocation_date_utc, x509.ReasonFlags.certificate_hold in reasons)

    def _take(self, extension: x509.Extension[x509.ExtensionType]) -> None:
        value = extension.value
        if isinstance(value, x509.DeltaCRLIndicator):
            raise SigningError("bad_crl", "This is a delta CRL. Load the full one.")
        if isinstance(value, x509.IssuingDistributionPoint) and not value.indirect_crl:
            self._part = value
        elif extension.critical:
            raise SigningError("bad_crl", f"The CRL needs the unsupported extension {extension.oid.dotted_string}.")


def looks_like_crl(encoded: bytes) -> bool:
    """A CRL has a bare date among its first fields; a certificate has none."""
    try:
        reader = ber.Reader(encoded)
        return any(each.tag in _TIMES for each in islice(reader.children(next(reader.children(reader.root))), 4))
    except (SigningError, StopIteration):
        return False
