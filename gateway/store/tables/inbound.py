"""What comes in, and our answers to it."""

from datetime import datetime
from enum import StrEnum
from typing import Any

from sqlalchemy import BigInteger
from sqlmodel import Field

from gateway.store.tables.base import Record, generated_key, json_field, optional_json_field, reference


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
    sentence: dict[str, Any] | None = optional_json_field()  # the reason, as an id with values
    # Only the first of its documents. gateway/documents/received.py gives them all.
    document_id: str | None = reference("document.id", optional=True)
    destroyed_at: datetime | None = None


class MessageItem(Record, table=True):
    """One document or receipt that was taken from a message. Messages of the first release have no such rows."""

    __tablename__ = "message_item"

    id: str = generated_key()
    message_id: str = reference("message.id")
    document_id: str = reference("document.id")  # the document itself, or the one that the receipt answers
    kind: str
    filename: str
    sha256: str  # of the file; it tells a replay what is done already, and is no reference to a blob
    code: str | None = None  # why a receipt did not count


class Role(StrEnum):
    DOCUMENT = "document"
    RECEIPT = "receipt"
    WRAPPING = "wrapping"  # a signed message or archive in which the document or receipt stood
    POWER_OF_ATTORNEY = "power_of_attorney"  # kept, but not checked


class OpenedFile(Record, table=True):
    """A file from a message, with one of its signatures. It is stored decrypted, so that proof needs no key of ours.

    A file with two signatures has two rows. Its blob is kept for as long as the document is.
    """

    __tablename__ = "opened_file"

    id: str = generated_key()
    message_id: str = reference("message.id", index=False)
    document_id: str = reference("document.id")
    role: str
    name: str
    sha256: str = Field(index=True)
    size: int = Field(sa_type=BigInteger)
    signature: bytes | None = None  # detached CMS in DER, over exactly this blob
    # The fingerprint of the party's certificate, if every signer in `signature` was found intact and trusted.
    signer: str | None = None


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
