"""What taking in a message answers."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime

from gateway.errors import AnyRefusal, Refusal
from gateway.messages import Sentence, stored_sentence
from gateway.results import HIDDEN, INLINE
from gateway.store.tables.inbound import Message


@dataclass(frozen=True)
class Item:
    """One thing in a message: a document, a receipt or a report."""

    kind: str
    filename: str | None
    document: str | None = None
    rejection: str | None = None  # a document that was archived and rejected; its receipt says why
    code: str | None = None  # why it could not be used at all
    reason: Sentence | None = None
    fault: AnyRefusal | None = field(default=None, metadata=HIDDEN)


def item_with(kind: str, filename: str | None, fault: AnyRefusal | None, document: str | None = None) -> Item:
    if fault is None:
        return Item(kind, filename, document)
    return Item(kind, filename, document, None, fault.code, Refusal.of(fault).sentence, fault)


@dataclass(frozen=True)
class MessageView:
    id: str
    kind: str | None
    status: str
    document: str | None
    code: str | None
    reason: Sentence | None
    from_: str
    subject: str
    source: str
    size: int
    received_at: datetime


@dataclass(frozen=True)
class Recipient:
    """What a report says of one address."""

    address: str
    kind: str
    detail: str


@dataclass(frozen=True)
class Handled:
    """`message` and `rejection` speak of the first item. The message is in quarantine if any item has a code."""

    message: MessageView = field(metadata=INLINE)
    rejection: str | None = None
    recipients: Sequence[Recipient] = ()
    items: Sequence[Item] = ()
    ignored: Sequence[str] = ()
    warnings: Sequence[Sentence] = ()


def describe_message(message: Message) -> MessageView:
    return MessageView(
        id=message.id,
        kind=message.kind,
        status=message.status,
        document=message.document_id,
        code=message.code,
        reason=stored_sentence(message.sentence, message.reason) if message.reason else None,
        from_=message.sender,
        subject=message.subject,
        source=message.source,
        size=message.size,
        received_at=message.received_at,
    )
