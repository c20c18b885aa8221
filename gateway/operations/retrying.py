"""Sending documents again: one, a list, or all that match a filter."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from sqlmodel import Session, col, select

from gateway.channels.table import CHANNELS
from gateway.documents import editions
from gateway.documents.descriptions import DocumentView, show
from gateway.documents.search import Search, page, pages
from gateway.documents.sendings import proved_at, sendings_of
from gateway.documents.states import TRANSITIONS
from gateway.errors import Refusal
from gateway.home import Home
from gateway.messages import Sentence
from gateway.operations.filters import unknown_names
from gateway.operations.handling import outgoing, record_action
from gateway.outbound import holds
from gateway.outbound.replacing import stop_earlier_editions
from gateway.settings import Settings
from gateway.store.journal import Change
from gateway.store.tables.documents import VOID_STATES, Delivery, Document, State
from gateway.text import one_line, printable

_BATCH = 100  # documents to a transaction


@dataclass(frozen=True)
class NotRetried:
    id: str
    code: str
    message: Sentence
    error: Refusal  # the same again, as a refused row of a manifest has it


@dataclass(frozen=True)
class Retried:
    retried: Sequence[str]
    refused: Sequence[NotRetried]


def retry(home: Home, document_id: str, reason: str = "") -> DocumentView:
    """Seal anew and send again. A delivery that is still queued is only tried sooner."""
    reason = reason and one_line(reason, "reason")
    with home.change() as change:
        _retry(change, home.settings, document_id, reason)
    return show(home, document_id)


def retry_many(home: Home, ids: Sequence[str], only: Search, reason: str = "") -> Retried:
    """Retry those of `ids` that match `only`. With no ids, all that match: the failed ones, unless it names a state."""
    reason = reason and one_line(reason, "reason")
    for unknown in unknown_names(home, only):
        raise Refusal.because("bad_value", unknown)
    if not ids:
        only = replace(only, state=only.state or State.FAILED)
    chosen = list(dict.fromkeys(printable(each.strip().upper()) for each in ids)) or _matching(home, only)
    refusals: dict[str, Refusal] = {}
    # Newest first, so that of two failed editions the later one goes and the earlier one is refused.
    in_turn = sorted(chosen, reverse=True)
    for start in range(0, len(in_turn), _BATCH):
        with home.change() as change:
            for document_id in in_turn[start : start + _BATCH]:
                try:
                    _retry(change, home.settings, document_id, reason, only)
                except Refusal as refusal:
                    refusals[document_id] = refusal
    refused = [NotRetried(each, why.code, why.sentence, why) for each in chosen if (why := refusals.get(each))]
    return Retried([each for each in chosen if each not in refusals], refused)


def may_retry(document: Document, delivery: Delivery) -> bool:
    is_on_site = CHANNELS[delivery.channel].publishes and delivery.state not in VOID_STATES
    can_return = State.QUEUED in TRANSITIONS[State(delivery.state)] and not is_on_site
    return not (document.incoming or document.destroyed_at) and (delivery.state == State.QUEUED or can_return)


def _matching(home: Home, only: Search) -> list[str]:
    ours = replace(only, also=[~col(Document.incoming), col(Document.destroyed_at).is_(None)])
    with home.reading() as session:
        return sorted(document.id for found in pages(session, ours) for document, _ in found)


def _retry(change: Change, settings: Settings, document_id: str, reason: str, only: Search | None = None) -> None:
    """It refuses before it changes anything, so the rest of the transaction can go on."""
    session = change.session
    document, delivery = outgoing(session, document_id)
    if only and not page(session, replace(only, also=[col(Document.id) == document.id]), 1):
        raise Refusal("wrong_state.not_matching", id=document.id, state=delivery.state)
    if delivery.state != State.QUEUED:
        _require_retriable(session, document, delivery)
        delivery.out_at = proved_at(sendings_of(session, delivery))
        delivery.sealed_id, delivery.settled_addresses, delivery.dead_addresses = None, [], []
        delivery.queued_at, delivery.attempts, delivery.crashes = change.now, 0, 0
        delivery.leave_queue()
    delivery.next_attempt_at = change.now
    record_action(change, delivery, "retried", State.QUEUED, reason)
    stop_earlier_editions(change, settings, document)
    holds.probe_now(change, delivery.channel)


def _require_retriable(session: Session, document: Document, delivery: Delivery) -> None:
    if not may_retry(document, delivery):
        raise Refusal("wrong_state.retry", id=document.id, state=delivery.state)
    if successor := editions.latest_successor(session, document) or _later_copy(session, document, delivery):
        raise Refusal("superseded.retry", id=document.id, successor=successor.id)


def _later_copy(session: Session, document: Document, delivery: Delivery) -> Document | None:
    """The same file, accepted again for the same form, party and period."""
    query = select(Document).join(Delivery).where(col(Delivery.state).not_in(VOID_STATES))
    query = query.where(
        Document.sha256 == document.sha256,
        Document.form_code == document.form_code,
        Document.period == document.period,
        Document.day == document.day,
        Document.accepted_at > document.accepted_at,
        Delivery.party_code == delivery.party_code,
    )
    return session.exec(query).first()
