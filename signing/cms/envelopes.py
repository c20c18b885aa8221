"""CMS EnvelopedData for one recipient, by key transport (RFC 5652, RFC 4490)."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import datetime

from signing.cms.cades import DATA
from signing.cms.containers import AUTH_ENVELOPED, ENVELOPED, SIGNED, Container
from signing.encoding import ber, der
from signing.errors import SigningError, parsing
from signing.keys.identity import Identity
from signing.pki.certificates import Certificate
from signing.suites import suite_for
from signing.suites.base import Protection, key_agreement_refused
from signing.suites.libcrypto import MAC_ATTRIBUTE

# One identity; or several, each opened only if an envelope turns out to be for its certificate.
Recipients = Identity | Mapping[Certificate, Callable[[], Identity]]
MAX_RECIPIENTS = 1000
_VERSION_0, _VERSION_2 = der.integer(0), der.integer(2)
_ATTRIBUTES = 0xA1


def encrypt(
    content: Iterable[bytes], length: int, recipient: Certificate, at: datetime, cipher: str | None = None
) -> Iterator[bytes]:
    """Stream a DER envelope around `content`, which must be exactly `length` bytes long."""
    if not recipient.valid_at(at):
        raise SigningError("certificate_not_valid", f"The certificate of «{recipient.name}» is not valid now.")
    encryption = suite_for(recipient).encrypt_for(recipient, length, cipher)
    recipient_info = der.sequence(
        _VERSION_0,
        recipient.issuer_and_serial,
        encryption.key_algorithm,
        der.octets(encryption.encrypted_key),
    )
    rest = encryption.ciphertext_length
    head = der.head(der.IMPLICIT_0, rest)
    head = der.opening(der.SEQUENCE, der.oid(DATA), encryption.content_algorithm, head, followed_by=rest)
    rest += len(_mac_attributes(bytes(encryption.mac_length)))
    version = _VERSION_2 if encryption.mac_length else _VERSION_0
    head = der.opening(der.SEQUENCE, version, der.set_of(recipient_info), head, followed_by=rest)
    head = der.opening(der.EXPLICIT_0, head, followed_by=rest)
    yield der.opening(der.SEQUENCE, der.oid(ENVELOPED), head, followed_by=rest)

    seen = 0
    for chunk in content:
        seen += len(chunk)
        yield encryption.cipher.update(chunk)
    if seen != length:
        raise SigningError("wrong_length", f"The content has {seen} bytes, not the {length} announced.")
    yield encryption.cipher.finalize()
    if encryption.mac_length:
        yield _mac_attributes(encryption.mac())


def decrypt(envelope: ber.Buffer, recipients: Recipients) -> bytes:
    return b"".join(decrypting(envelope, recipients))


def decrypting(envelope: ber.Buffer, recipients: Recipients) -> Iterator[bytes]:
    """Stream the content. A wrong MAC raises at the very end, so use nothing until then."""
    container = Container(envelope)
    if container.kind == SIGNED or not container.has_payload:
        raise SigningError("not_encrypted", "This CMS message holds no encrypted content.")
    identity, key = _content_key(container, recipients)
    cipher = identity.suite.decryptor(_protection(container), key)
    for chunk in container.payload():
        yield cipher.update(chunk)
    yield cipher.finalize()


def _content_key(container: Container, recipients: Recipients) -> tuple[Identity, bytes]:
    if isinstance(only := recipients, Identity):
        recipients = {only.certificate: lambda: only}
    assert not isinstance(recipients, Identity)
    with parsing("CMS envelope"):
        infos = container.structure["recipient_infos"]
        if len(infos) > MAX_RECIPIENTS:
            raise SigningError("too_large", f"The envelope has more than {MAX_RECIPIENTS} recipients.")
        transports = [
            (each.chosen["rid"], each.chosen["encrypted_key"].native, each.chosen["key_encryption_algorithm"].dump())
            for each in infos
            if each.name == "ktri"
        ]
        has_agreement = any(each.name == "kari" for each in infos)
    for named, wrapped, algorithm in transports:
        for certificate, open_key in recipients.items():
            if certificate.is_named_by(named):
                identity = open_key()
                return identity, identity.key.unwrap(wrapped, algorithm)
    if has_agreement:
        raise key_agreement_refused()
    raise SigningError("not_a_recipient", "The envelope is not addressed to any of the keys at hand.")


def _protection(container: Container) -> Protection:
    with parsing("CMS envelope"):
        by_tag = {each[0]: each for each in container.fields}
        algorithm = ber.fields(by_tag[der.SEQUENCE])[1]
        attributes = by_tag.get(_ATTRIBUTES)
        if container.kind == AUTH_ENVELOPED:
            also = der.tagged(der.SET, ber.body(attributes)) if attributes else b""
            return Protection(algorithm, ber.body(by_tag[der.OCTET_STRING]), also)
        for kind, values in map(ber.fields, ber.fields(attributes) if attributes else ()):
            if kind == der.oid(MAC_ATTRIBUTE):
                return Protection(algorithm, ber.body(ber.body(values)))
        return Protection(algorithm)


def _mac_attributes(mac: bytes) -> bytes:
    return mac and der.tagged(_ATTRIBUTES, der.sequence(der.oid(MAC_ATTRIBUTE), der.set_of(der.octets(mac))))
