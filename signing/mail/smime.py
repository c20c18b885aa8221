"""S/MIME (RFC 8551): opening a MIME entity that is signed or encrypted exactly as the standard says.

That suits a message which we sealed ourselves. Other people's mail is read by gateway/inbound/unwrapping/.
"""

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
    raise SigningError(
        "too_deep", "The message has more than {limit} layers of signature and encryption.", limit=MAX_LAYERS
    )


def is_opaque(entity: Entity) -> bool:
    """Whether its body is a CMS message."""
    named = b"smime.p7m" in entity.header("Content-Type") + entity.header("Content-Disposition")
    return entity.media_type.endswith("pkcs7-mime") or (entity.media_type == "application/octet-stream" and named)


def halves(entity: Entity) -> tuple[Entity, Entity]:
    """What a multipart/signed entity signs, and the part with the signature."""
    if len(entity.parts) != 2:
        raise SigningError(
            "malformed", "A signed message has two parts; this one has {count}.", count=len(entity.parts)
        )
    return entity.parts[0], entity.parts[1]


def _verify_clear(entity: Entity, policy: Policy) -> tuple[bytes, Verification]:
    signed, holder = halves(entity)
    content, signature = signed.raw, holder.content()
    verification = verify(signature, [content], policy)
    if not verification.intact:
        # Mail stores turn CRLF into LF; the signature is over the canonical form.
        content = re.sub(rb"\r?\n", mime.CRLF, content)
        verification = verify(signature, [content], policy)
    return content, replace(verification, format="smime", content=lambda: [content])
