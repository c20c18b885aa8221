"""Getting a document as its recipient does: from a mailbox or the site, never from the gateway's store."""

import urllib.request
from dataclasses import dataclass

from signing import smime
from signing.certificates import Certificate
from signing.keys import Identity
from signing.verification import verify_detached


@dataclass(frozen=True)
class Opened:
    content: bytes
    decrypted: bool
    signer: Certificate | None


def open_mail(message: bytes, recipient: Identity) -> Opened:
    encrypted = b"application/pkcs7-mime" in message.partition(b"\r\n\r\n")[0]
    entity, _ = smime.verify(smime.decrypt(message, recipient) if encrypted else message)
    content, signature = (part.get_content() for part in entity.iter_attachments())
    return Opened(content, encrypted, verify_detached([content], signature))


def download(site: str, document_id: str, token: str | None, *, signed: bool) -> Opened:
    def get(part: str) -> bytes:
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        request = urllib.request.Request(f"{site}/api/v1/documents/{document_id}/{part}", headers=headers)
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=30) as answer:
            return bytes(answer.read())

    content = get("content")
    return Opened(content, False, verify_detached([content], get("signature")) if signed else None)
