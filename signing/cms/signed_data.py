"""Reading CMS SignedData, and checking that each signature in it is intact. Trust is another matter."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import chain
from typing import Any

from asn1crypto import cms, tsp

from signing.cms import cades
from signing.cms.carried import CERTIFICATE_VALUES, MAX_CERTIFICATES, REVOCATION_VALUES, Carried
from signing.cms.containers import SIGNED, Container
from signing.encoding import ber, der, values
from signing.errors import SigningError, parsing
from signing.pki.certificates import Certificate
from signing.suites import algorithms

__all__ = [
    "MAX_CERTIFICATES",
    "MAX_SIGNERS",
    "TIME_STAMP",
    "UNSIGNED_ATTRIBUTES",
    "Attribute",
    "SignedData",
    "SignerInfo",
]

MAX_SIGNERS = 16
TIME_STAMP = "1.2.840.113549.1.9.16.2.14"
UNSIGNED_ATTRIBUTES = 0xA1
_COUNTERSIGNATURE = "1.2.840.113549.1.9.6"
_SIGNING_CERTIFICATE_V1 = "1.2.840.113549.1.9.16.2.12"


@dataclass(frozen=True)
class Attribute:
    oid: str
    values: tuple[bytes, ...]
    der: bytes


class SignerInfo:
    def __init__(self, encoded: bytes, content_type: str) -> None:
        self.fields = ber.fields(encoded)
        by_tag = {each[0]: each for each in self.fields}
        parsed = cms.SignerInfo.load(encoded)
        self.identifier: Any = parsed["sid"]
        self.digest_oid = algorithms.oid_of(self.fields[2])
        self.value: bytes = parsed["signature"].native
        self.core_fields = [each for each in self.fields if each[0] != UNSIGNED_ATTRIBUTES]
        self.attributes = _attributes(by_tag.get(UNSIGNED_ATTRIBUTES))  # the unsigned ones, in the file's order
        self.unsigned = _by_oid(self.attributes)
        self._content_type = content_type
        self._signed_der = by_tag.get(der.EXPLICIT_0)
        self._signed = _by_oid(_attributes(self._signed_der))
        self._scheme = self.fields[4 if self._signed_der else 3]
        claimed = self._signed.get(cades.SIGNING_TIME)
        moment = cms.Time.load(claimed[0]).native if claimed else None
        self.claimed_time: datetime | None = moment if isinstance(moment, datetime) and moment.tzinfo else None

    @property
    def is_countersigned(self) -> bool:
        return _COUNTERSIGNATURE in self.unsigned

    @property
    def names_its_certificate(self) -> bool:
        """Whether it is bound to one certificate, as CAdES requires."""
        return cades.SIGNING_CERTIFICATE_V2 in self._signed or _SIGNING_CERTIFICATE_V1 in self._signed

    @property
    def content_digest(self) -> bytes | None:
        """The digest that it says it signs. None if it has no signed attributes."""
        claimed = self._signed.get(cades.MESSAGE_DIGEST)
        return ber.body(claimed[0]) if claimed else None

    def check(self, certificate: Certificate, content_digest: bytes) -> None:
        signed_digest = content_digest
        if self._signed_der:
            if self._signed.get(cades.MESSAGE_DIGEST) != [der.octets(content_digest)]:
                raise SigningError("content_altered", "The content is not what was signed.")
            signed_digest = algorithms.digest(self.digest_oid, der.tagged(der.SET, ber.body(self._signed_der)))
        signed_type = self._signed.get(cades.CONTENT_TYPE) if self._signed_der else [der.oid(cades.DATA)]
        if signed_type != [der.oid(self._content_type)]:
            raise SigningError("content_altered", "The type of the content is not what was signed.")
        algorithms.check_digest(certificate.public_key_der, self.digest_oid, signed_digest, self.value, self._scheme)
        with parsing("signing certificate attribute"):
            if not all(self._bindings_hold(certificate)):
                raise SigningError("certificate_substituted", "The signer named another certificate for this key.")

    def _bindings_hold(self, certificate: Certificate) -> Iterator[bool]:
        for each in self._signed.get(cades.SIGNING_CERTIFICATE_V2, ()):
            first = tsp.SigningCertificateV2.load(each)["certs"][0]
            oid = first["hash_algorithm"]["algorithm"].dotted
            yield first["cert_hash"].native == algorithms.digest(oid, certificate.der)
        for each in self._signed.get(_SIGNING_CERTIFICATE_V1, ()):
            named = tsp.SigningCertificate.load(each)["certs"][0]["cert_hash"].native
            yield named == hashlib.sha1(certificate.der, usedforsecurity=False).digest()


class SignedData:
    def __init__(self, data: ber.Buffer) -> None:
        self.container = container = Container(data)
        if container.kind != SIGNED:
            raise SigningError("encrypted", "This is an envelope, not a signature. Decrypt it first.")
        with parsing("CMS signature"):
            self.content_type: str = container.structure["encap_content_info"]["content_type"].dotted
            if len(infos := ber.fields(container.fields[-1])) > MAX_SIGNERS:
                words = "The signature has {count} signers; the limit is {limit}."
                raise SigningError("too_large", words, count=len(infos), limit=MAX_SIGNERS)
            self.signers = [SignerInfo(each, self.content_type) for each in infos]
        self.carried = Carried(container.fields, self._values(CERTIFICATE_VALUES), self._values(REVOCATION_VALUES))
        self.certificates = self.carried.certificates
        if not self.signers:
            raise SigningError("not_signed", "The file holds certificates, but no signature.")

    def digests(self, content: Iterable[bytes]) -> dict[str, bytes | SigningError]:
        """One pass over the content serves every signer."""
        running, failed = {}, {}
        for oid in {each.digest_oid for each in self.signers}:
            try:
                running[oid] = algorithms.hasher(oid)
            except SigningError as error:
                failed[oid] = error
        for chunk in content:
            for hasher in running.values():
                hasher.update(chunk)
        return {**failed, **{oid: hasher.digest() for oid, hasher in running.items()}}

    def certificate_of(self, signer: SignerInfo, given: Iterable[Certificate] = ()) -> Certificate:
        for certificate in chain(self.certificates, given):
            if certificate.is_named_by(signer.identifier):
                return certificate
        missing = SigningError("no_certificate", "The signature does not carry its signer's certificate.")
        raise next((each for each in self.carried.unreadable if each.code == "bad_certificate"), missing)

    def _values(self, oid: str) -> list[bytes]:
        return [each for signer in self.signers for each in signer.unsigned.get(oid, ())]


def _attributes(encoded: bytes | None) -> list[Attribute]:
    found = []
    for each in ber.fields(encoded) if encoded else ():
        kind, members = ber.fields(each)
        found.append(Attribute(values.oid(kind), tuple(ber.fields(members)), each))
    return found


def _by_oid(attributes: Sequence[Attribute]) -> dict[str, list[bytes]]:
    found: dict[str, list[bytes]] = {}
    for each in attributes:
        found.setdefault(each.oid, []).extend(each.values)
    return found
