"""Reading CMS EnvelopedData: whom it is for, how it was encrypted, and its content."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from asn1crypto import cms

from signing.buffers import chunks
from signing.cms.containers import AUTH_ENVELOPED, SIGNED, Container
from signing.encoding import ber, der
from signing.errors import SigningError, parsing
from signing.pki.certificates import Certificate
from signing.suites import algorithms, suite_for
from signing.suites.base import MAC_ATTRIBUTE, PrivateKey, Protection, key_agreement_refused
from signing.suites.gost import CIPHERS

MAX_RECIPIENTS = 1000
ATTRIBUTES = 0xA1
CIPHER_NAMES = {
    **{mode.oid: name for name, mode in CIPHERS.items()},
    **{f"2.16.840.1.101.3.4.1.{arc}": "AES-CBC" for arc in (2, 22, 42)},
    **{f"2.16.840.1.101.3.4.1.{arc}": "AES-GCM" for arc in (6, 26, 46)},
    "1.2.840.113549.3.7": "3DES",
}


@dataclass(frozen=True)
class Addressee:
    """One holder of the content key. The key is wrapped for it either by key transport or by key agreement."""

    identifier: Any  # None if the key is under a password or a shared secret
    wrapped_key: bytes = b""
    transport_algorithm: bytes | None = None

    def is_holder_of(self, certificate: Certificate) -> bool:
        return self.identifier is not None and certificate.is_named_by(self.identifier)


class EnvelopedData:
    def __init__(self, data: ber.Buffer) -> None:
        """`data` is DER, BER, PEM or bare base64. Reading it needs no key."""
        self.container = container = Container(data)
        if container.kind == SIGNED or not container.has_payload:
            raise SigningError("not_encrypted", "This CMS message holds no encrypted content.")
        with parsing("CMS envelope"):
            infos = container.structure["recipient_infos"]
            if len(infos) > MAX_RECIPIENTS:
                raise SigningError("too_large", "The envelope has more than {most} recipients.", most=MAX_RECIPIENTS)
            self.addressees = [each for info in infos for each in _addressees(info)]
            self.protection = _protection(container)

    @property
    def cipher(self) -> str:
        """The name of the content's cipher, or its OID if we have no name for it."""
        oid = algorithms.oid_of(self.protection.algorithm)
        return CIPHER_NAMES.get(oid, oid)

    def encoded(self) -> Iterator[bytes]:
        """The envelope in binary, without anything that followed it in its file."""
        data = self.container.encoded
        return chunks(data, 0, ber.Reader(data).root.end)

    def decrypt(self, certificate: Certificate, key: PrivateKey) -> Iterator[bytes]:
        """Stream the content. A wrong MAC raises at the very end, so use nothing until then."""
        for each in self.addressees:
            if each.transport_algorithm and each.is_holder_of(certificate):
                content_key = key.unwrap(each.wrapped_key, each.transport_algorithm)
                cipher = suite_for(certificate).decryptor(self.protection, content_key)
                yield from map(cipher.update, self.container.payload())
                yield cipher.finalize()
                return
        raise key_agreement_refused()


def _addressees(info: cms.RecipientInfo) -> Iterator[Addressee]:
    chosen = info.chosen
    if info.name == "ktri":
        yield Addressee(chosen["rid"], chosen["encrypted_key"].native, chosen["key_encryption_algorithm"].dump())
    elif info.name == "kari":
        for each in chosen["recipient_encrypted_keys"]:
            named = each["rid"]
            if named.name == "r_key_id":
                named = cms.RecipientIdentifier("subject_key_identifier", named.chosen["subject_key_identifier"].native)
            yield Addressee(named, each["encrypted_key"].native)
    else:
        yield Addressee(None)


def _protection(container: Container) -> Protection:
    by_tag = {each[0]: each for each in container.fields}
    algorithm = ber.fields(by_tag[der.SEQUENCE])[1]
    attributes = by_tag.get(ATTRIBUTES)
    if container.kind == AUTH_ENVELOPED:
        also = der.tagged(der.SET, ber.body(attributes)) if attributes else b""
        return Protection(algorithm, ber.body(by_tag[der.OCTET_STRING]), also)
    for kind, values in map(ber.fields, ber.fields(attributes) if attributes else ()):
        if kind == der.oid(MAC_ATTRIBUTE):
            return Protection(algorithm, ber.body(ber.body(values)))
    return Protection(algorithm)
