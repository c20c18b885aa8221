"""S/MIME (RFC 8551): opening a signed or encrypted MIME entity."""

import re
from dataclasses import dataclass, replace

from signing.cms import envelopes
from signing.cms.containers import SIGNED, Container
from signing.cms.verification import verify
from signing.errors import SigningError
from signing.mail import mime
from signing.mail.entities import Entity
from signing.pki.verdicts import Policy, Verification

MAX_LAYERS = 4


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
