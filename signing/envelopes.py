"""CMS EnvelopedData for one recipient, by key transport (RFC 5652, RFC 4490)."""

from collections.abc import Iterable, Iterator
from datetime import datetime

from asn1crypto import cms

from signing import der
from signing.cades import DATA
from signing.certificates import Certificate
from signing.errors import SigningError, parsing
from signing.keys import Identity
from signing.suites import suite_for

_ENVELOPED_DATA = "1.2.840.113549.1.7.3"
_VERSION_0 = der.integer(0)


def encrypt(content: Iterable[bytes], length: int, recipient: Certificate, at: datetime) -> Iterator[bytes]:
    """Stream a DER envelope around `content`, which must be exactly `length` bytes long."""
    if not recipient.valid_at(at):
        raise SigningError("certificate_not_valid", f"The certificate of «{recipient.name}» is not valid now.")
    encryption = suite_for(recipient).encrypt_for(recipient, length)
    recipient_info = der.sequence(
        _VERSION_0,
        recipient.issuer_and_serial,
        encryption.key_algorithm,
        der.octets(encryption.encrypted_key),
    )
    rest = encryption.ciphertext_length
    head = der.head(der.IMPLICIT_0, rest)
    head = der.opening(der.SEQUENCE, der.oid(DATA), encryption.content_algorithm, head, followed_by=rest)
    head = der.opening(der.SEQUENCE, _VERSION_0, der.set_of(recipient_info), head, followed_by=rest)
    head = der.opening(der.EXPLICIT_0, head, followed_by=rest)
    yield der.opening(der.SEQUENCE, der.oid(_ENVELOPED_DATA), head, followed_by=rest)

    seen = 0
    for chunk in content:
        seen += len(chunk)
        yield encryption.cipher.update(chunk)
    if seen != length:
        raise SigningError("wrong_length", f"The content has {seen} bytes, not the {length} announced.")
    yield encryption.cipher.finalize()


def decrypt(envelope: bytes, recipient: Identity) -> bytes:
    with parsing("CMS envelope"):
        enveloped = cms.ContentInfo.load(envelope)["content"]
        wrapped_keys = {
            each.chosen["rid"].chosen.dump(): each.chosen["encrypted_key"].native
            for each in enveloped["recipient_infos"]
            if each.name == "ktri"
        }
        algorithm = enveloped["encrypted_content_info"]["content_encryption_algorithm"].dump()
        ciphertext = enveloped["encrypted_content_info"]["encrypted_content"].native
    wrapped = wrapped_keys.get(recipient.certificate.issuer_and_serial)
    if wrapped is None:
        raise SigningError("not_a_recipient", f"The envelope is not addressed to «{recipient.certificate.name}».")
    cipher = recipient.suite.decryptor(algorithm, recipient.key.unwrap(wrapped))
    return cipher.update(ciphertext) + cipher.finalize()
