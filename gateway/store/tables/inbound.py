"""What comes in, and our answers to it."""

from datetime import datetime
from enum import StrEnum

from sqlalchemy import BigInteger
from sqlmodel import Field

from gateway.store.tables.base import Record, generated_key, json_field, reference


class Handling(StrEnum):
    PENDING = "pending"
    HANDLED = "handled"
    QUARANTINED = "quarantined"
    DISMISSED = "dismissed"


class Message(Record, table=True):
    """A message exactly as it came. It is stored before it is acknowledged, and looked into afterwards."""

    __tablename__ = "message"

    id: str = generated_key()
    sha256: str = Field(index=True)
    size: int = Field(sa_type=BigInteger)
    source: str
    envelope_sender: str | None = None  # empty: the null sender of a report
    received_at: datetime
    status: str = Field(default=Handling.PENDING, index=True)
    kind: str | None = None
    sender: str = ""
    subject: str = ""
    code: str | None = None
    reason: str | None = None
    document_id: str | None = reference("document.id", optional=True)
    destroyed_at: datetime | None = None


class Answer(Record, table=True):
    """Our signed receipt for an incoming document. It is to be mailed while `next_attempt_at` is set."""

    __tablename__ = "answer"
    unjournalled = frozenset({"next_attempt_at", "attempts"})

    document_id: str = reference("document.id", primary_key=True, index=False)
    origin_id: str | None = Field(index=True)  # the sender's id of the document
    rejection: str | None
    copy_id: str = reference("sealed_copy.id", index=False)
    addresses: list[str] = json_field(list)
    awaits_inbox: bool = Field(index=True)
    queued_at: datetime | None = None
    attempts: int = 0
    next_attempt_at: datetime | None = Field(default=None, index=True)
