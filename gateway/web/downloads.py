"""Handing a stored file to a client."""

import io
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import Any
from urllib.parse import quote

from fastapi.responses import StreamingResponse
from sqlmodel import Session

from gateway.auth.tokens import Caller
from gateway.channels.table import CHANNELS
from gateway.documents.formats import media_type
from gateway.documents.search import Found
from gateway.errors import Refusal
from gateway.home import Home
from gateway.operations.deliveries import record_download
from gateway.registry.catalog import governing_form
from gateway.store.tables.documents import SealedCopy, Signature
from gateway.web.access import find_visible

_PIECE = 64 << 10


@dataclass(frozen=True)
class Download:
    name: str
    media_type: str
    size: int | None
    chunks: Iterable[bytes]

    def response(self) -> StreamingResponse:
        chunks = iter(self.chunks)
        first = next(chunks, b"")  # a missing blob is an error status, not a broken body
        fallback = "".join(each if each.isascii() and (each.isalnum() or each in "._-") else "_" for each in self.name)
        headers = {
            "Content-Disposition": f"attachment; filename=\"{fallback}\"; filename*=UTF-8''{quote(self.name, safe='')}"
        }
        if self.size is not None:
            headers["Content-Length"] = str(self.size)
        return StreamingResponse(chain([first], chunks), media_type=self.media_type, headers=headers)


def serve(
    home: Home, caller: Caller, document_id: str, *, content: bool = True, signature: bool = False
) -> StreamingResponse:
    """The file, its signature, or a zip of both. A party's own download of the file is evidence; our staff's is not."""
    with home.reading() as session:
        document, delivery = found = find_visible(home, session, caller, document_id)
        row = session.get(Signature, document.id)
        detached = (
            row
            and row.der
            and Download(f"{document.filename}.sig", "application/pkcs7-signature", len(row.der), [row.der])
        )
        if not content:
            if not detached:
                raise Refusal(
                    "no_signature", f"{document.id} has no signature: its form needs none, or it is still queued."
                )
            return detached.response()
        download = _content(home, session, found, row)
    if signature:
        files = [download, detached] if detached else [download]
        download = Download(f"{document.filename}.zip", "application/zip", None, _zipped(files))
    if caller.party_code:
        record = partial(record_download, home.acting_as(caller.actor), delivery.id, caller.party_code)
        download = replace(download, chunks=_before_the_end(download.chunks, record))
    return download.response()


def _content(home: Home, session: Session, found: Found, signature: Signature | None) -> Download:
    """The document; or, where its form says encrypt, only its envelope, whoever asks."""
    document, delivery = found
    if document.destroyed_at:
        raise Refusal("destroyed", f"{document.id} was destroyed when its term ended.")
    form = governing_form(session, document.revision)
    if not form.encrypt:
        sha256, size = document.sha256, document.size
        if signature and signature.content_sha256 and signature.content_size:
            sha256, size = signature.content_sha256, signature.content_size
        return Download(document.filename, media_type(form), size, home.blobs.read(sha256))
    if not CHANNELS[form.channel].publishes or delivery.sealed_id is None:
        raise Refusal("forbidden", f"{form.code} says encrypt, so its content is never served in clear.")
    copy = session.get_one(SealedCopy, delivery.sealed_id)
    return Download(f"{document.filename}.p7m", "application/pkcs7-mime", copy.size, home.blobs.read(copy.sha256))


def _before_the_end(chunks: Iterable[bytes], completed: Callable[[], None]) -> Iterator[bytes]:
    """`completed` runs when all but the last piece has gone, so whoever has the whole file is on record."""
    held = b""
    for chunk in chunks:
        held += chunk
        if len(held) > _PIECE:
            yield held[:-_PIECE]
            held = held[-_PIECE:]
    completed()
    yield held


class _Pipe(io.RawIOBase):
    def __init__(self) -> None:
        self._written = bytearray()

    def write(self, data: Any) -> int:
        self._written += data
        return len(data)

    def take(self) -> bytes:
        taken, self._written = bytes(self._written), bytearray()
        return taken


def _zipped(files: Iterable[Download]) -> Iterator[bytes]:
    pipe = _Pipe()
    with zipfile.ZipFile(pipe, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for file in files:
            with archive.open(file.name, "w", force_zip64=(file.size or 0) > 1 << 30) as member:
                for chunk in file.chunks:
                    member.write(chunk)
                    yield pipe.take()
    yield pipe.take()
