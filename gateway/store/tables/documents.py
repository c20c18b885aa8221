"""Documents, and what happens to them on the way."""

from datetime import date, datetime
from enum import StrEnum
from typing import Any

from sqlalchemy import BigInteger, Index
from sqlmodel import Field

from gateway.store.tables.base import Record, generated_key, json_field, optional_json_field, reference, sparse_index


class State(StrEnum):
    QUEUED = "queued"
    SENT = "sent"
    PUBLISHED = "published"
    DELIVERED = "delivered"
    CONFIRMED = "confirmed"
    REJECTED = "rejected"
    CANCELLED = "cancelled"
    WITHDRAWN = "withdrawn"
    FAILED = "failed"


# The document did not get through, so it may be sent again and meets no deadline.
VOID_STATES = frozenset({State.FAILED, State.REJECTED, State.CANCELLED, State.WITHDRAWN})
UNCONFIRMED = (State.SENT, State.PUBLISHED, State.DELIVERED)


class Document(Record, table=True):
    __tablename__ = "document"
    __table_args__ = (
        Index(None, "form_code", "id"),
        Index(None, "period", "id"),
        Index(None, "period", "form_code", "id"),
        Index(None, "filename", "period"),
        sparse_index("act", "id"),
        sparse_index("replaces"),
    )

    id: str = Field(primary_key=True)
    form_code: str
    revision: int = Field(foreign_key="form_revision.number")  # the row that governs it for life
    filename: str
    sha256: str = Field(index=True)
    size: int = Field(sa_type=BigInteger)
    period: str | None
    period_source: str | None = None  # "given" by the sender, or taken from the "name" or the "rule"
    day: date | None = None  # for a daily form: the day of the period that it is about
    accepted_at: datetime
    accepted_by: str
    incoming: bool = False  # then its delivery's party is the sender
    replaces: str | None = None
    ground: str | None = None  # of an update
    act: int | None = None  # the act of destruction that has marked it
    destroyed_at: datetime | None = None  # its content is gone, and the row stays as the record of it


class DocumentContract(Record, table=True):
    __tablename__ = "document_contract"
    __table_args__ = (Index(None, "contract", "document_id"),)

    document_id: str = reference("document.id", primary_key=True, index=False)
    contract: str = Field(primary_key=True)


class DocumentKey(Record, table=True):
    """A sender's `--key` that was answered with this document."""

    __tablename__ = "document_key"

    key: str = Field(primary_key=True)
    document_id: str = reference("document.id", primary_key=True)


class Delivery(Record, table=True):
    """It is in the queue while `next_attempt_at` is set. A public document has no party."""

    __tablename__ = "delivery"
    __table_args__ = (
        sparse_index("channel", "due_at", "id", where_set="next_attempt_at"),
        sparse_index("job"),
        sparse_index("in_hand"),
        Index(None, "party_code", "document_id"),
        Index(None, "state", "document_id"),
    )
    unjournalled = frozenset(
        {"next_attempt_at", "job", "in_hand", "failing_since", "waiting_for", "waiting_reason", "alerted"}
    )

    id: str = generated_key()
    document_id: str = reference("document.id", unique=True)
    party_code: str | None = reference("party.code", optional=True, index=False)
    channel: str
    state: str = State.QUEUED
    queued_at: datetime
    due_at: datetime | None = None  # its deadline, which orders a backlog
    out_at: datetime | None = None  # when the relay took it or the site published it, by the first sending that stands
    on_site_until: date | None = None
    sealed_id: str | None = None  # the copy now being sent or served
    settled_addresses: list[str] = json_field(list)  # taken, or refused for good
    dead_addresses: list[str] = json_field(list)  # refused for good, or bounced
    attempts: int = 0
    crashes: int = 0
    next_attempt_at: datetime | None = None
    job: str | None = None  # in a cluster, the job that it was given to
    in_hand: bool | None = None  # a courier has its sealed message, and may be sending it at this moment
    failing_since: datetime | None = None  # its attempts have failed since then, which counts towards giving up
    waiting_for: str | None = None  # names what the operator must mend; deliveries with one cause share the name
    waiting_reason: dict[str, Any] | None = optional_json_field()  # that cause as a stored sentence
    alerted: str | None = None  # the kind of the last alert about its stay in the queue

    def leave_queue(self) -> None:
        self.next_attempt_at = self.failing_since = self.waiting_for = self.waiting_reason = self.alerted = None


class SealedCopy(Record, table=True):
    """The exact bytes that leave: a message, the envelope that the site serves, or XML with a signature inside."""

    __tablename__ = "sealed_copy"

    id: str = generated_key()
    delivery_id: str = reference("delivery.id")
    sha256: str = Field(index=True)
    size: int = Field(sa_type=BigInteger)
    message_id: str | None = None
    token: str | None = Field(default=None, index=True)  # the random part of the Message-ID, and the ENVID
    sender: str | None = None
    addresses: list[str] = json_field(list)
    encrypted_to: str | None = None  # the certificate's fingerprint
    sealed_at: datetime
    # What else a message was sealed under. The first release did not keep these.
    signer: str | None = None  # the certificate's fingerprint
    cipher: str | None = None  # the party's choice
    replaces: str | None = None  # what X-EDO-Replaces names; empty if the message has no such header


class Evidence(Record, table=True):
    """One thing known of a delivery: an attempt with the relay's words, a report, a download."""

    __tablename__ = "evidence"

    id: str = generated_key()
    delivery_id: str = reference("delivery.id")
    sending_id: str | None = None  # see gateway/documents/sendings.py
    kind: str
    at: datetime
    detail: str  # the sentence in English, as it was worded then
    sentence: dict[str, Any] | None = optional_json_field()
    facts: dict[str, Any] = json_field(dict)


class Signature(Record, table=True):
    """A document's detached signature. If it was signed more than once, this is the latest."""

    __tablename__ = "signature"
    __table_args__ = (Index(None, "awaits_stamp", "signed_at"), sparse_index("content_sha256"))

    document_id: str = reference("document.id", primary_key=True, index=False)
    der: bytes
    signer: str  # the certificate's fingerprint
    signed_at: datetime
    stamped_at: datetime | None = None
    awaits_stamp: bool = False  # never for another party's signature, which is kept as it came
    # Set where what is sent differs from what was submitted: the XML with its XMLDSig signature inside.
    content_sha256: str | None = None
    content_size: int | None = Field(default=None, sa_type=BigInteger)


class EarlierSignature(Record, table=True):
    """A Signature as it stood when the document was signed again. The recipient may hold this one."""

    __tablename__ = "earlier_signature"

    id: str = generated_key()
    document_id: str = reference("document.id")
    der: bytes
    signer: str
    signed_at: datetime
    stamped_at: datetime | None = None
    awaits_stamp: bool = False
    content_sha256: str | None = None
    content_size: int | None = Field(default=None, sa_type=BigInteger)
    replaced_at: datetime


class ChannelHold(Record, table=True):
    """The relay refuses the gateway itself. Until the hold is lifted, only one message now and then is tried."""

    __tablename__ = "channel_hold"
    unjournalled = frozenset({"detail", "sentence", "tries", "next_try_at"})

    channel: str = Field(primary_key=True)
    since: datetime
    lifted_at: datetime | None = None
    detail: str  # the latest refusal, in English
    sentence: dict[str, Any] = json_field(dict)
    tries: int = 0
    next_try_at: datetime
