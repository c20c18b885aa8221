"""S/MIME (RFC 8551): signing and encrypting a MIME entity, and opening one."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from tempfile import SpooledTemporaryFile

from signing.cms import cades, envelopes
from signing.cms.containers import SIGNED, Container
from signing.cms.verification import verify
from signing.errors import SigningError
from signing.keys.identity import Identity
from signing.mail import mime
from signing.mail.entities import Entity
from signing.pki.certificates import Certificate
from signing.pki.verdicts import Policy, Verification

MAX_LAYERS = 4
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


@dataclass(frozen=True)
class Opened:
    entity: Entity  # if there is a signature, exactly what it covers
    was_encrypted: bool
    verification: Verification | None


def unwrap(message: bytes, recipients: envelopes.Recipients, policy: Policy) -> Opened:
    """Take off every layer of encryption and signature. The innermost signature is the one reported."""
    opened = Opened(Entity(message), False, None)
    for _ in range(MAX_LAYERS + 1):
        entity = opened.entity
        if entity.media_type == "multipart/signed":
            content, verification = _verify_clear(entity, policy)
            opened = replace(opened, entity=Entity(content), verification=verification)
        elif not is_opaque(entity):
            return opened
        elif Container(body := entity.content()).kind == SIGNED:
            verification = replace(verify(body, None, policy), format="smime")
            opened = replace(opened, entity=Entity(b"".join(Container(body).payload())), verification=verification)
        else:
            opened = replace(opened, entity=Entity(envelopes.decrypt(body, recipients)), was_encrypted=True)
    raise SigningError("too_deep", f"The message has more than {MAX_LAYERS} layers of signature and encryption.")


def is_opaque(entity: Entity) -> bool:
    """Whether its body is a CMS message."""
    named = b"smime.p7m" in entity.header("Content-Type") + entity.header("Content-Disposition")
    return entity.media_type.endswith("pkcs7-mime") or (entity.media_type == "application/octet-stream" and named)


def _verify_clear(entity: Entity, policy: Policy) -> tuple[bytes, Verification]:
    if len(entity.parts) != 2:
        raise SigningError("malformed", f"A signed message has two parts; this one has {len(entity.parts)}.")
    content, signature = entity.parts[0].raw, entity.parts[1].content()
    verification = verify(signature, [content], policy)
    if not verification.intact:
        # Mail stores turn CRLF into LF; the signature is over the canonical form.
        content = re.sub(rb"\r?\n", mime.CRLF, content)
        verification = verify(signature, [content], policy)
    return content, replace(verification, format="smime", content=lambda: [content])
