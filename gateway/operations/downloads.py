"""Getting a document's file and signature from the site."""

import io
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from sqlmodel import Session

from gateway.auth.tokens import Caller
from gateway.channels.table import CHANNELS
from gateway.documents.formats import media_type
from gateway.documents.search import Found
from gateway.errors import Refusal
from gateway.home import Home
from gateway.operations.deliveries import record_download
from gateway.operations.visibility import find_visible
from gateway.registry.catalog import governing_form
from gateway.store.tables.documents import SealedCopy, Signature


@dataclass(frozen=True)
class Download:
    name: str
    media_type: str
    size: int | None
    chunks: Iterable[bytes]


_PIECE = 64 << 10


def download(
    home: Home, caller: Caller, document_id: str, *, content: bool = True, signature: bool = False
) -> Download:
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
                raise Refusal("no_signature", document=document.id)
            return detached
        file = _content(home, session, found, row)
    if signature:
        files = [file, detached] if detached else [file]
        file = Download(f"{document.filename}.zip", "application/zip", None, _zipped(files))
    if caller.party_code:
        record = partial(record_download, home.acting_as(caller.actor), delivery.id, caller.party_code)
        file = replace(file, chunks=_before_the_end(file.chunks, record))
    return file


def _content(home: Home, session: Session, found: Found, signature: Signature | None) -> Download:
    """The document; or, where its form says encrypt, only its envelope, whoever asks."""
    document, delivery = found
    if document.destroyed_at:
        raise Refusal("destroyed.download", document=document.id)
    form = governing_form(session, document.revision)
    if not form.encrypt:
        sha256, size = document.sha256, document.size
        if signature and signature.content_sha256 and signature.content_size:
            sha256, size = signature.content_sha256, signature.content_size
        return Download(document.filename, media_type(form), size, home.blobs.read(sha256))
    if not CHANNELS[form.channel].publishes or delivery.sealed_id is None:
        raise Refusal("forbidden.encrypted", form=form.code)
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
