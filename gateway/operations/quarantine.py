"""The messages that could not be used, kept for the operator."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from sqlmodel import Session, col, func, select

from gateway.errors import Refusal
from gateway.home import Home
from gateway.inbound.follow_up import fill_inbox
from gateway.inbound.receiver import Receiver
from gateway.inbound.results import Handled, MessageView, describe_message
from gateway.inbound.survey import PartView, survey
from gateway.results import INLINE
from gateway.store.tables.inbound import Handling, Message, MessageItem
from gateway.text import one_line, printable

_PAGE = 500


@dataclass(frozen=True)
class MessageParts:
    message: MessageView = field(metadata=INLINE)
    parts: Sequence[PartView]


def list_quarantine(home: Home) -> Iterator[MessageView]:
    """Newest first."""
    query = select(Message).where(Message.status == Handling.QUARANTINED).order_by(col(Message.id).desc()).limit(_PAGE)
    page: list[Message] = []
    while True:
        with home.reading() as session:
            page = list(session.exec(query.where(Message.id < page[-1].id) if page else query))
        yield from map(describe_message, page)
        if len(page) < _PAGE:
            return


def count_quarantine(session: Session) -> int:
    return session.exec(select(func.count()).where(Message.status == Handling.QUARANTINED)).one()


def show_message(home: Home, message_id: str) -> MessageParts:
    """What a message holds, and who vouches for each part by today's registry. It changes nothing."""
    message = _stored(home, message_id)
    return MessageParts(describe_message(message), survey(home, message))


def raw_message(home: Home, message_id: str) -> Iterator[bytes]:
    return home.blobs.read(_stored(home, message_id).sha256)


def replay(home: Home, message_id: str, form_code: str | None = None) -> Handled:
    """Takes what was not taken before. The documents and receipts that were are left as they are.

    It also serves a message outside quarantine, in which a part was ignored because its signer was not registered.
    """
    message = _stored(home, message_id)
    with home.reading() as session:
        has_items = session.exec(select(MessageItem.id).where(MessageItem.message_id == message.id)).first()
    if not (message.status == Handling.QUARANTINED or (message.status == Handling.HANDLED and has_items)):
        raise Refusal("unknown_message.not_quarantined", id=message.id)
    handled = Receiver(home).handle(message.id, again=True, form_code=form_code and form_code.strip().upper())
    fill_inbox(home)
    return handled


def dismiss(home: Home, message_id: str, reason: str = "") -> MessageView:
    with home.change() as change:
        message = change.session.get(Message, printable(message_id))
        if message is None or message.status != Handling.QUARANTINED:
            raise Refusal("unknown_message.not_quarantined", id=printable(message_id))
        message.status = Handling.DISMISSED
        change.record("message.dismissed", message.id, message, reason=reason and one_line(reason, "reason"))
    return describe_message(message)


def _stored(home: Home, message_id: str) -> Message:
    with home.reading() as session:
        message = session.get(Message, printable(message_id))
    if message is None or message.destroyed_at:
        raise Refusal("unknown_message", id=printable(message_id))
    return message
