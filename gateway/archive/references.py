"""Which stored files the tables still need."""

from collections.abc import Collection, Iterator
from typing import Any

from sqlalchemy import String, literal, union_all
from sqlmodel import Session, col, select

from gateway.store import label
from gateway.store.tables.archive import Act
from gateway.store.tables.documents import Delivery, Document, SealedCopy
from gateway.store.tables.inbound import Message, MessageItem, OpenedFile
from gateway.store.tables.markers import Marker

_PAGE = 500


def references(among: Collection[str] | None = None, documents: Collection[str] | None = None) -> Any:
    """A query for (sha256, the id of its document or else None), over everything that is not destroyed."""
    queries = _sources()
    if documents is not None:
        queries = [query.where(query.selected_columns[1].in_(documents)) for query in queries]
    if among is not None:
        queries = [query.where(query.selected_columns[0].in_(among)) for query in queries]
    return union_all(*queries)


def owners(session: Session, query: Any) -> Iterator[tuple[str, str | None]]:
    yield from session.connection().execute(query.execution_options(yield_per=1000))


def needed_among(session: Session, digests: Collection[str]) -> set[str]:
    return {sha256 for sha256, _ in owners(session, references(among=digests))}


def needed_files(session: Session) -> Iterator[str]:
    """Each once, however many documents share it."""
    after = ""
    while page := needed_after(session, after):
        yield from page
        after = page[-1]


def needed_after(session: Session, after: str) -> list[str]:
    """The next page of files, in the order of their SHA-256."""
    found: set[str] = set()
    for query in _sources():
        sha256 = query.selected_columns[0]
        page = query.with_only_columns(sha256).where(sha256 > after).distinct()
        found.update(session.connection().execute(page.order_by(sha256).limit(_PAGE)).scalars())
    return sorted(found)[:_PAGE]


def _sources() -> list[Any]:
    """Every column that names a stored file. Backup, purge, repair and the evidence records all go by this list."""
    retained, kept = col(Document.destroyed_at).is_(None), col(Message.destroyed_at).is_(None)
    nobody = literal(None, String)
    return [
        select(Document.sha256, Document.id).where(retained),
        select(SealedCopy.sha256, Document.id).select_from(SealedCopy).join(Delivery).join(Document).where(retained),
        select(OpenedFile.sha256, Document.id).select_from(OpenedFile).join(Document).where(retained),
        select(Message.sha256, col(Message.document_id)).where(kept),
        select(Message.sha256, MessageItem.document_id).select_from(Message).join(MessageItem).where(kept),
        select(col(Act.sha256), nobody).where(col(Act.sha256).is_not(None)),
        select(Marker.value, nobody).where(Marker.name == label.NAME),
    ]
