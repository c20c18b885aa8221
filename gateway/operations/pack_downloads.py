"""Evidence packs as downloads: one, or those of a selection in one zip."""

from collections.abc import Iterator, Sequence
from tempfile import TemporaryFile

from gateway.documents.search import Search, find, page
from gateway.errors import Refusal
from gateway.home import Home
from gateway.operations.packs import write_pack
from gateway.operations.zips import Download, zipped
from gateway.store.files import chunks_of

MOST_PACKS = 500


def one_pack(home: Home, document_id: str) -> Download:
    spool = TemporaryFile(dir=home.path)  # noqa: SIM115  # the download closes it
    try:
        write_pack(home, document_id, spool)
    except BaseException:
        spool.close()
        raise
    size = spool.tell()
    spool.seek(0)

    def chunks() -> Iterator[bytes]:
        with spool:
            yield from chunks_of(spool)

    return Download(f"{document_id}.zip", "application/zip", size, chunks())


def many_packs(home: Home, ids: Sequence[str], search: Search | None) -> Download:
    """The packs of all that match `search`, or else of `ids`. Each is made only when its turn comes."""
    with home.reading() as session:
        found = (
            page(session, search, MOST_PACKS + 1) if search else [find(session, each) for each in ids[: MOST_PACKS + 1]]
        )
    if not found:
        raise Refusal("unknown_document.none_chosen")
    if len(found) > MOST_PACKS:
        raise Refusal("too_large.packs", limit=MOST_PACKS)
    packs = (one_pack(home, each) for each in dict.fromkeys(document.id for document, _ in found))
    return Download(f"packs_{home.clock.today()}.zip", "application/zip", None, zipped(packs))
