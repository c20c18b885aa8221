"""Handing a stored file to a client."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from urllib.parse import quote

from fastapi.responses import StreamingResponse
from sqlmodel import Session

from gateway.archive.search import Found
from gateway.errors import Refusal
from gateway.exchange.controls import record_download
from gateway.exchange.formats import media_type
from gateway.home import Home
from gateway.registry.catalog import governing_form
from gateway.registry.tokens import Caller
from gateway.store.tables.documents import SealedCopy
from gateway.store.tables.keys import Signature

_PIECE = 64 << 10


@dataclass(frozen=True)
class Download:
    name: str
    media_type: str
    size: int
    chunks: Iterable[bytes]

    def then(self, completed: Callable[[], None]) -> "Download":
        """`completed` runs when all but the last piece has gone: a client that has the whole file is on record."""

        def pieces() -> Iterator[bytes]:
            held = b""
            for chunk in self.chunks:
                for start in range(0, len(chunk), _PIECE):
                    if held:
                        yield held
                    held = chunk[start : start + _PIECE]
            completed()
            yield held

        return replace(self, chunks=pieces())

    def response(self) -> StreamingResponse:
        chunks = iter(self.chunks)
        first = next(chunks, b"")  # a missing blob is an error status, not a broken body
        fallback = "".join(each if each.isascii() and (each.isalnum() or each in "._-") else "_" for each in self.name)
        exact = quote(self.name, safe="")
        headers = {
            "Content-Disposition": f"attachment; filename=\"{fallback}\"; filename*=UTF-8''{exact}",
            "Content-Length": str(self.size),
        }
        return StreamingResponse(chain([first], chunks), media_type=self.media_type, headers=headers)


def content_of(home: Home, session: Session, found: Found) -> Download:
    """The document; or, where its form says encrypt, only its envelope, whoever asks."""
    document, delivery = found
    if document.destroyed_at:
        raise Refusal("destroyed", f"{document.id} was destroyed when its term ended.")
    form = governing_form(session, document.revision)
    if not form.encrypt:
        signature = session.get(Signature, document.id)
        sha256, size = document.sha256, document.size
        if signature and signature.content_sha256 and signature.content_size:
            sha256, size = signature.content_sha256, signature.content_size
        return Download(document.filename, media_type(form), size, home.blobs.read(sha256))
    if not form.channel.is_site or delivery.sealed_id is None:
        raise Refusal("forbidden", f"{form.code} says encrypt, so its content is never served in clear.")
    copy = session.get_one(SealedCopy, delivery.sealed_id)
    return Download(f"{document.filename}.p7m", "application/pkcs7-mime", copy.size, home.blobs.read(copy.sha256))


def as_evidence(download: Download, home: Home, caller: Caller, found: Found) -> Download:
    """A party's own download is evidence; our staff's is not."""
    if caller.party_code is None:
        return download
    return download.then(partial(record_download, home.acting_as(caller.actor), found[1].id, caller.party_code))


def signature_of(session: Session, found: Found) -> Download:
    document, _ = found
    signature = session.get(Signature, document.id)
    if signature is None:
        raise Refusal("no_signature", f"{document.id} has no signature: its form needs none, or it is still queued.")
    return Download(f"{document.filename}.sig", "application/pkcs7-signature", len(signature.der), [signature.der])
