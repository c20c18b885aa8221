"""Getting a document's file and signature from the site."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain

from sqlmodel import Session

from formcatalog.dates import Period
from gateway.auth.tokens import Caller
from gateway.channels import site
from gateway.channels.table import CHANNELS
from gateway.documents.formats import media_type
from gateway.documents.search import Found, Search, pages
from gateway.errors import Refusal
from gateway.home import Home
from gateway.operations.deliveries import record_download
from gateway.operations.visibility import find_visible
from gateway.operations.zips import Download, zipped
from gateway.registry.catalog import governing_form
from gateway.store.tables.documents import SealedCopy, Signature
from gateway.text import safe_filename

_PIECE = 64 << 10


def download(
    home: Home, caller: Caller, document_id: str, *, content: bool = True, signature: bool = False
) -> Download:
    """The file, its signature, or a zip of both. A party's own download of the file is evidence; our staff's is not."""
    with home.reading() as session:
        document, delivery = found = find_visible(home, session, caller, document_id)
        row = session.get(Signature, document.id)
        detached = _signature(document.filename, row)
        if not content:
            if not detached:
                raise Refusal("no_signature", document=document.id)
            return detached
        file = _content(home, session, found, row)
    if signature:
        files = [file, detached] if detached else [file]
        file = Download(f"{document.filename}.zip", "application/zip", None, zipped(files))
    if caller.party_code:
        record = partial(record_download, home.acting_as(caller.actor), delivery.id, caller.party_code)
        file = replace(file, chunks=_before_the_end(file.chunks, record))
    return file


def month_archive(home: Home, caller: Caller, period: Period) -> Download:
    """All that a party's section holds for a month, with the signatures. It counts as a download of each document."""
    party, files, delivery_ids, taken = caller.party_code or "", [], [], set[str]()
    search = Search(party=party, period=period, also=[site.in_section_of(party, home.clock.today())])
    with home.reading() as session:
        for document, delivery in chain.from_iterable(pages(session, search)):
            row = session.get(Signature, document.id)
            pair = list(
                filter(None, (_content(home, session, (document, delivery), row), _signature(document.filename, row)))
            )
            names = [safe_filename(document.filename) + each.name.removeprefix(document.filename) for each in pair]
            # The newest document keeps its plain name. An older one of that name goes into a folder named by its id.
            folder = "" if taken.isdisjoint(map(str.casefold, names)) else f"{document.id}/"
            taken.update(map(str.casefold, names))
            files += [replace(each, name=folder + name) for each, name in zip(pair, names, strict=True)]
            delivery_ids.append(delivery.id)
    if not files:
        raise Refusal("unknown_document.none_in_month", period=period)

    def record() -> None:
        for each in delivery_ids:
            record_download(home.acting_as(caller.actor), each, party)

    return Download(f"{party}_{period}.zip", "application/zip", None, _before_the_end(zipped(files), record))


def _signature(filename: str, row: Signature | None) -> Download | None:
    return (
        Download(f"{filename}.sig", "application/pkcs7-signature", len(row.der), [row.der]) if row and row.der else None
    )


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
