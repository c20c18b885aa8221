"""The operator's hand on a delivery: retry, cancel, withdraw."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime

from sqlalchemy import true
from sqlmodel import Session, col, select

from gateway.channels.table import CHANNELS
from gateway.documents import descriptions
from gateway.documents.descriptions import DocumentView
from gateway.documents.editions import has_update_rules
from gateway.documents.evidence import record_evidence
from gateway.documents.search import Found, find
from gateway.documents.states import TRANSITIONS
from gateway.errors import Refusal
from gateway.home import Home
from gateway.messages import Sentence
from gateway.registry.catalog import governing_form
from gateway.results import INLINE, Warned
from gateway.store.journal import Change
from gateway.store.tables.documents import VOID_STATES, Delivery, Document, Evidence, State
from gateway.text import one_line

DOWNLOADED = "downloaded"


@dataclass(frozen=True)
class Download:
    party: str
    by: str
    at: datetime


@dataclass(frozen=True)
class Withdrawal:
    document: DocumentView = field(metadata=INLINE)
    downloads: Sequence[Download]
    warnings: Sequence[Sentence]


def retry(home: Home, document_id: str, reason: str = "") -> DocumentView:
    """Seal anew and send again. A delivery that is still queued is only tried sooner."""
    with home.change() as change:
        document, delivery = _outgoing(change.session, document_id)
        if delivery.state != State.QUEUED:
            _require_retriable(change.session, document, delivery)
            delivery.out_at = None if delivery.state in VOID_STATES else delivery.out_at
            delivery.sealed_id, delivery.settled_addresses, delivery.dead_addresses = None, [], []
            delivery.queued_at, delivery.attempts, delivery.crashes = change.now, 0, 0
        delivery.next_attempt_at = change.now
        _act(change, delivery, "retried", State.QUEUED, reason)
    return descriptions.show(home, document.id)


def may_retry(document: Document, delivery: Delivery) -> bool:
    is_up = _on_site(delivery) and delivery.state not in VOID_STATES
    can_return = State.QUEUED in TRANSITIONS[State(delivery.state)] and not is_up
    return not (document.incoming or document.destroyed_at) and (delivery.state == State.QUEUED or can_return)


def cancel(home: Home, document_id: str, reason: str = "") -> Warned[DocumentView]:
    with home.change() as change:
        document, delivery = _outgoing(change.session, document_id)
        if delivery.state not in (State.QUEUED, State.CANCELLED):
            remedy = (
                "`edo withdraw` takes it off the site" if _on_site(delivery) else "Send a correction with --replaces"
            )
            raise Refusal("wrong_state", f"{document.id} is {delivery.state}, and no longer queued. {remedy}.")
        if delivery.state == State.QUEUED:
            _act(change, delivery, "cancelled", State.CANCELLED, reason)
    doubtful = delivery.sealed_id and not _on_site(delivery)
    return Warned(descriptions.show(home, document.id), [Sentence("warning.may_still_arrive")] if doubtful else [])


def withdraw(home: Home, document_id: str, reason: str = "") -> Withdrawal:
    with home.change() as change:
        document, delivery = _outgoing(change.session, document_id)
        if not _on_site(delivery):
            raise Refusal("wrong_state", f"{document.id} goes by {delivery.channel}, so it is not on the site.")
        if delivery.state != State.WITHDRAWN and not _act(change, delivery, "withdrawn", State.WITHDRAWN, reason):
            raise Refusal("wrong_state", f"{document.id} is {delivery.state}, and not on the site. See `edo cancel`.")
        taken = select(Evidence).where(Evidence.delivery_id == delivery.id, Evidence.kind == DOWNLOADED)
        downloads = [
            Download(each.facts["party"], each.facts["by"], each.at)
            for each in change.session.exec(taken.order_by(col(Evidence.id)))
        ]
    warnings = [] if delivery.party_code else [Sentence("warning.public_downloads_unknown")]
    return Withdrawal(descriptions.show(home, document.id), downloads, warnings)


def record_download(home: Home, delivery_id: str, party_code: str) -> None:
    """A party's own download. Each login or token is noted once."""
    earlier = select(Evidence).where(Evidence.delivery_id == delivery_id, Evidence.kind == DOWNLOADED)
    with home.change() as change:
        if any(each.facts["by"] == change.actor for each in change.session.exec(earlier)):
            return
        delivery = change.session.get_one(Delivery, delivery_id)
        state = State.DELIVERED if delivery.party_code == party_code else None
        record_evidence(
            change, delivery, DOWNLOADED, f"Downloaded by {party_code}.", to=state, party=party_code, by=change.actor
        )


def _act(change: Change, delivery: Delivery, kind: str, to: State, reason: str) -> bool:
    detail = f"By {change.actor}" + (f": {one_line(reason, 'reason')}" if reason else ".")
    return record_evidence(change, delivery, kind, detail, to=to)


def _outgoing(session: Session, document_id: str) -> Found:
    document, delivery = find(session, document_id)
    if document.incoming:
        raise Refusal("wrong_state", f"{document.id} was received, not sent.")
    if document.destroyed_at:
        raise Refusal("destroyed", f"{document.id} was destroyed when its term ended.")
    return document, delivery


def _on_site(delivery: Delivery) -> bool:
    return CHANNELS[delivery.channel].publishes


def _require_retriable(session: Session, document: Document, delivery: Delivery) -> None:
    if not may_retry(document, delivery):
        raise Refusal("wrong_state", f"{document.id} is {delivery.state}, so there is nothing to retry.")
    any_edition_counts = has_update_rules(governing_form(session, document.revision))
    same = (
        (true() if any_edition_counts else col(Document.sha256) == document.sha256)
        & (col(Document.form_code) == document.form_code)
        & (col(Document.period) == document.period)
        & (col(Document.accepted_at) > document.accepted_at)
    )
    live = col(Delivery.state).not_in(VOID_STATES) & (col(Delivery.party_code) == delivery.party_code)
    later = select(Document.id).join(Delivery).where(live, same | (col(Document.replaces) == document.id))
    if successor := session.exec(later).first():
        raise Refusal("superseded", f"{successor} was sent in place of {document.id}, so a retry would undo that.")
