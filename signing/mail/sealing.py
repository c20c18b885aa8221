"""S/MIME (RFC 8551): signing and encrypting a MIME entity."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from tempfile import SpooledTemporaryFile

from signing.cms import cades, envelopes
from signing.keys.identity import Identity
from signing.mail import mime
from signing.pki.certificates import Certificate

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


def encrypted(
    entity: Iterable[bytes], recipient: Certificate, at: datetime, cipher: str | None = None
) -> Iterator[bytes]:
    """`entity` inside application/pkcs7-mime."""
    # DER states the length before the content, so the entity is measured first.
    with SpooledTemporaryFile(max_size=4 * _CHUNK) as spool:
        for chunk in entity:
            spool.write(chunk)
        length = spool.tell()
        spool.seek(0)
        envelope = envelopes.encrypt(iter(lambda: spool.read(_CHUNK), b""), length, recipient, at, cipher)
        yield from mime.attachment("smime.p7m", "application/pkcs7-mime; smime-type=enveloped-data", envelope)
