"""The event feed, by which other programs follow their documents.

It is read from the journal. Only one write transaction runs at a time, so entries become visible in the order of
their numbers, and a reader who goes on from the last number that it saw misses nothing.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from itertools import islice

from sqlmodel import Session, col, select

from gateway.auth.tokens import Access, Caller
from gateway.documents.search import Condition
from gateway.errors import Refusal
from gateway.home import Home
from gateway.store import journal
from gateway.store.tables.documents import Delivery, Document, State
from gateway.store.tables.journal import JournalEntry

_ACTION = col(JournalEntry.action)
_IS_AN_EVENT = _ACTION.in_(["document.accepted", "document.received", "document.destroyed"]) | (
    _ACTION.startswith("delivery.") & (_ACTION != "delivery.sealed")
)
_NOT_OUT = (State.QUEUED, State.CANCELLED)  # a party hears nothing of a document that has not left
_READ_AT_A_TIME = 500
_FEW_ENTRIES = 2000


@dataclass(frozen=True)
class Event:
    cursor: str
    at: datetime
    document: str
    kind: str  # accepted, received, destroyed, or a kind of evidence
    state: str  # of the delivery, just after the event


@dataclass(frozen=True)
class Events:
    events: list[Event]
    next: str


def events_after(home: Home, caller: Caller, cursor: str, most: int) -> Events:
    """Oldest first. An empty cursor starts from the beginning."""
    with home.reading() as session:
        events = list(islice(_events(session, caller, _position(session, cursor)), most))
        return Events(events, events[-1].cursor if len(events) == most else _cursor(*journal.head(session)))


def _events(session: Session, caller: Caller, after: int) -> Iterator[Event]:
    query = select(JournalEntry, Delivery.state).join(Delivery, col(Delivery.document_id) == JournalEntry.subject)
    if caller.party_code:
        query = query.where(Delivery.party_code == caller.party_code)
    elif caller.access is Access.SUBMITTER:
        query = query.join(Document).where(Document.accepted_by == caller.actor, _near_its_own(session, caller.actor))
    query = query.where(_IS_AN_EVENT).order_by(col(JournalEntry.seq)).limit(_READ_AT_A_TIME)
    while entries := session.exec(query.where(JournalEntry.seq > after)).all():
        for entry, last_state in entries:
            # Only the entry of a destruction holds no copy of the delivery, and nothing changes after that.
            state = _state_in(entry) or last_state
            if not (caller.party_code and state in _NOT_OUT):
                yield Event(
                    _cursor(entry.seq, entry.hash), entry.at, entry.subject, entry.action.partition(".")[2], state
                )
        after = entries[-1][0].seq


def _near_its_own(session: Session, actor: str) -> Condition:
    """A document's events begin with an entry by its submitter. Saying so spares reading the rest of the journal."""
    query = select(JournalEntry.seq, JournalEntry.subject).where(JournalEntry.actor == actor)
    own = session.exec(query.order_by(col(JournalEntry.seq)).limit(_FEW_ENTRIES + 1)).all()
    if len(own) > _FEW_ENTRIES:
        return col(JournalEntry.seq) >= own[0][0]
    return col(JournalEntry.subject).in_({subject for _, subject in own})


def _state_in(entry: JournalEntry) -> str | None:
    return next((row["values"]["state"] for row in json.loads(entry.body)["rows"] if row["table"] == "delivery"), None)


def _cursor(seq: int, digest: str) -> str:
    return f"{seq}-{digest[:12]}"


def _position(session: Session, cursor: str) -> int:
    """A restored home gives old numbers to new entries. The hash in the cursor tells the reader so."""
    if cursor in ("", "0"):
        return 0
    number = cursor.partition("-")[0]
    entry = (
        session.get(JournalEntry, int(number)) if number.isascii() and number.isdigit() and len(number) < 18 else None
    )
    if entry is None or _cursor(entry.seq, entry.hash) != cursor:
        raise Refusal("unknown_cursor")
    return entry.seq
