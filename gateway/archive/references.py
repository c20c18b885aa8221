"""Which blobs the tables still need."""

from collections.abc import Collection, Iterator
from typing import Any

from sqlalchemy import String, literal, union_all
from sqlmodel import Session, col, select

from gateway.store import label
from gateway.store.tables.archive import Act
from gateway.store.tables.documents import Delivery, Document, SealedCopy
from gateway.store.tables.inbound import Message
from gateway.store.tables.markers import Marker


def references(among: Collection[str] | None = None, documents: Collection[str] | None = None) -> Any:
    """A query for (sha256, the id of its document or else None), over everything not destroyed."""
    alive = col(Document.destroyed_at).is_(None)
    sources: list[tuple[Any, Any]] = [
        (select(Document.sha256, Document.id).where(alive), Document.id),
        (
            select(SealedCopy.sha256, Document.id).select_from(SealedCopy).join(Delivery).join(Document).where(alive),
            Document.id,
        ),
        (select(Message.sha256, Message.document_id).where(col(Message.destroyed_at).is_(None)), Message.document_id),
    ]
    queries = [query if documents is None else query.where(col(owner).in_(documents)) for query, owner in sources]
    if documents is None:
        queries.append(select(Act.sha256, literal(None, String)).where(col(Act.sha256).is_not(None)))
        queries.append(select(Marker.value, literal(None, String)).where(Marker.name == label.NAME))
    if among is not None:
        queries = [query.where(query.selected_columns[0].in_(among)) for query in queries]
    return union_all(*queries)


def owners(session: Session, query: Any) -> Iterator[tuple[str, str | None]]:
    yield from session.connection().execute(query.execution_options(yield_per=1000))
