"""The messages that could not be used, kept for the operator."""

from collections.abc import Iterator
from typing import Any

from sqlmodel import Session, col, func, select

from gateway.errors import Refusal
from gateway.home import Home
from gateway.inbound.receiver import Receiver, describe_message
from gateway.store.tables.inbound import Handling, Message
from gateway.text import one_line, printable

_PAGE = 500


def list_quarantine(home: Home) -> Iterator[dict[str, Any]]:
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


def raw_message(home: Home, message_id: str) -> Iterator[bytes]:
    with home.reading() as session:
        return home.blobs.read(_quarantined(session, message_id).sha256)


def replay(home: Home, message_id: str, form_code: str | None = None) -> dict[str, Any]:
    with home.reading() as session:
        _quarantined(session, message_id)
    return Receiver(home).handle(message_id, again=True, form_code=form_code)


def dismiss(home: Home, message_id: str, reason: str = "") -> dict[str, Any]:
    with home.change() as change:
        message = _quarantined(change.session, message_id)
        message.status = Handling.DISMISSED
        change.record("message.dismissed", message.id, message, reason=reason and one_line(reason, "reason"))
    return describe_message(message)


def _quarantined(session: Session, message_id: str) -> Message:
    message = session.get(Message, printable(message_id))
    if message is None or message.status != Handling.QUARANTINED or message.destroyed_at:
        raise Refusal("unknown_message", f"{printable(message_id)} is not in quarantine. See `edo quarantine list`.")
    return message
