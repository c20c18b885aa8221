"""Gets a document as its recipient does: from a mailbox or the site, and never from the gateway's store."""

import urllib.request
from dataclasses import dataclass

from gateway.clock import Clock
from signing.cms.verification import verify_detached
from signing.keys.identity import Identity
from signing.mail import smime
from signing.pki.certificates import Certificate
from signing.pki.trust import TrustStore
from signing.pki.verdicts import Policy


@dataclass(frozen=True)
class Opened:
    content: bytes
    decrypted: bool
    signer: Certificate | None


def open_mail(message: bytes, recipient: Identity) -> Opened:
    opened = smime.unwrap(message, recipient, Policy(TrustStore(), Clock().now()))
    _, content, signature = (part.content() for part in opened.entity.parts)
    signer = verify_detached([content], signature)
    is_sound = opened.verification is not None and opened.verification.require_intact() == signer
    return Opened(content, opened.was_encrypted, signer if is_sound else None)


def download(site: str, document_id: str, token: str | None, *, signed: bool) -> Opened:
    def get(part: str) -> bytes:
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        request = urllib.request.Request(f"{site}/api/v1/documents/{document_id}/{part}", headers=headers)
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=30) as answer:
            return bytes(answer.read())

    content = get("content")
    return Opened(content, False, verify_detached([content], get("signature")) if signed else None)
