"""S/MIME (RFC 8551): signing and encrypting a MIME entity, and opening one."""

import email.policy
from collections.abc import Iterable, Iterator
from datetime import datetime
from email.message import EmailMessage
from tempfile import SpooledTemporaryFile

from signing import cades, envelopes, mime
from signing.certificates import Certificate
from signing.errors import SigningError, parsing
from signing.keys import Identity
from signing.verification import verify_detached

_CHUNK = 1 << 20


def signed(entity: Iterable[bytes], signer: Identity, at: datetime) -> Iterator[bytes]:
    """`entity`, whose lines end in CRLF, inside multipart/signed."""
    hasher = signer.suite.hasher()

    def content() -> Iterator[bytes]:
        for chunk in entity:
            hasher.update(chunk)
            yield chunk

    def signature() -> Iterator[bytes]:
        yield cades.sign_digest(hasher.digest(), signer, at)

    return mime.multipart(
        f'multipart/signed; protocol="application/pkcs7-signature";\r\n micalg="{signer.suite.micalg}"',
        [content(), mime.attachment("smime.p7s", "application/pkcs7-signature", signature())],
    )


def encrypted(entity: Iterable[bytes], recipient: Certificate, at: datetime) -> Iterator[bytes]:
    """`entity` inside application/pkcs7-mime."""
    # DER states the length before the content, so the entity is measured first.
    with SpooledTemporaryFile(max_size=4 * _CHUNK) as spool:
        for chunk in entity:
            spool.write(chunk)
        length = spool.tell()
        spool.seek(0)
        envelope = envelopes.encrypt(iter(lambda: spool.read(_CHUNK), b""), length, recipient, at)
        yield from mime.attachment("smime.p7m", "application/pkcs7-mime; smime-type=enveloped-data", envelope)


def decrypt(message: bytes, recipient: Identity) -> bytes:
    """The entity inside an application/pkcs7-mime message."""
    with parsing("S/MIME message"):
        envelope = _parse(message).get_content()
    if not isinstance(envelope, bytes):
        raise SigningError("not_encrypted", "The message is not encrypted.")
    return envelopes.decrypt(envelope, recipient)


def verify(message: bytes) -> tuple[EmailMessage, Certificate]:
    """The signed entity of a multipart/signed message, and who signed it."""
    parsed = _parse(message)
    if parsed.get_content_type() != "multipart/signed":
        raise SigningError("not_signed", "The message is not signed.")
    with parsing("S/MIME message"):
        # The signed bytes are cut from the message as it came: a parser would re-serialise them.
        _, entity, signature_part, _ = message.split(f"\r\n--{parsed.get_boundary()}".encode())
        entity = entity.removeprefix(mime.CRLF)
        signature = _parse(signature_part.removeprefix(mime.CRLF)).get_content()
    return _parse(entity), verify_detached([entity], signature)


def _parse(entity: bytes) -> EmailMessage:
    return email.message_from_bytes(entity, policy=email.policy.default)
