"""Which incoming messages belong to which documents.

One message may hold several documents and receipts, and one document may have many messages: itself, its repeats,
its receipts and reports about it.
"""

from typing import Any

from sqlalchemy import union_all
from sqlmodel import Session, col, select

from gateway.store.tables.documents import Document
from gateway.store.tables.inbound import Message, MessageItem, OpenedFile


def message_links() -> Any:
    """A subquery with the columns `message_id` and `document_id`. A pair may stand in it more than once.

    A report, and any message of the first release, names its one document in its own row.
    """
    named: Any = select(col(Message.id).label("message_id"), Message.document_id).where(
        col(Message.document_id).is_not(None)
    )
    return union_all(named, select(MessageItem.message_id, MessageItem.document_id)).subquery()


def messages_of(session: Session, document_id: str) -> list[Message]:
    """Oldest first."""
    links = message_links()
    ids = select(links.c.message_id).where(links.c.document_id == document_id)
    return list(session.exec(select(Message).where(col(Message.id).in_(ids)).order_by(col(Message.id))))


def documents_of(session: Session, message_id: str) -> list[Document]:
    links = message_links()
    ids = select(links.c.document_id).where(links.c.message_id == message_id)
    return list(session.exec(select(Document).where(col(Document.id).in_(ids)).order_by(col(Document.id))))


def opened_files_of(session: Session, document_id: str) -> list[OpenedFile]:
    """What the party signed, with the signatures. There are none for a message that the first release took in."""
    query = select(OpenedFile).where(OpenedFile.document_id == document_id)
    return list(session.exec(query.order_by(col(OpenedFile.id))))
