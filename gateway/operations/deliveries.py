"""What a person can do with one delivery: look at it, cancel it, withdraw it, download it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime

from sqlmodel import col, select

from gateway.channels.table import CHANNELS
from gateway.documents import descriptions
from gateway.documents.descriptions import DocumentView
from gateway.documents.editions import editions_of
from gateway.documents.evidence import record_evidence
from gateway.documents.search import find
from gateway.documents.states import TRANSITIONS
from gateway.errors import Refusal
from gateway.home import Home
from gateway.messages import Sentence
from gateway.operations.handling import outgoing, record_action
from gateway.results import INLINE, Warned
from gateway.store.tables.documents import Delivery, Document, Evidence, State

DOWNLOADED = "downloaded"


@dataclass(frozen=True)
class Edition:
    id: str
    filename: str
    state: str
    accepted_at: datetime


@dataclass(frozen=True)
class History:
    document: DocumentView = field(metadata=INLINE)
    editions: Sequence[Edition]  # oldest first, this one among them; empty if it has no others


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


def history(home: Home, document_id: str) -> History:
    with home.reading() as session:
        found = find(session, document_id)
        (view,), others = descriptions.describe(session, [found]), editions_of(session, found[0])
    chain = [*others.earlier, found, *others.later] if others.earlier or others.later else []
    return History(view, [Edition(each.id, each.filename, its.state, each.accepted_at) for each, its in chain])


def may_cancel(document: Document, delivery: Delivery) -> bool:
    return delivery.state == State.QUEUED and not document.incoming


def cancel(home: Home, document_id: str, reason: str = "") -> Warned[DocumentView]:
    with home.change() as change:
        document, delivery = outgoing(change.session, document_id)
        if may_cancel(document, delivery):
            record_action(change, delivery, "cancelled", State.CANCELLED, reason)
        elif delivery.state != State.CANCELLED and _on_site(delivery):
            raise Refusal("wrong_state.cancel_published", id=document.id, state=delivery.state)
        elif delivery.state != State.CANCELLED:
            raise Refusal("wrong_state.cancel_sent", id=document.id, state=delivery.state)
    warnings = [Sentence("warning.may_still_arrive")] if delivery.sealed_id and not _on_site(delivery) else []
    if delivery.out_at:
        warnings.append(Sentence("warning.earlier_sending_stands", at=delivery.out_at))
    return Warned(descriptions.show(home, document.id), warnings)


def may_withdraw(document: Document, delivery: Delivery) -> bool:
    is_ours = not (document.incoming or document.destroyed_at)
    return is_ours and _on_site(delivery) and State.WITHDRAWN in TRANSITIONS[State(delivery.state)]


def withdraw(home: Home, document_id: str, reason: str = "") -> Withdrawal:
    with home.change() as change:
        document, delivery = outgoing(change.session, document_id)
        if not _on_site(delivery):
            raise Refusal("wrong_state.not_for_the_site", id=document.id, channel=delivery.channel)
        if may_withdraw(document, delivery):
            record_action(change, delivery, "withdrawn", State.WITHDRAWN, reason)
        elif delivery.state != State.WITHDRAWN:
            raise Refusal("wrong_state.not_published", id=document.id, state=delivery.state)
        taken = select(Evidence).where(Evidence.delivery_id == delivery.id, Evidence.kind == DOWNLOADED)
        downloads = [
            Download(each.facts["party"], each.facts["by"], each.at)
            for each in change.session.exec(taken.order_by(col(Evidence.id)))
        ]
    warnings = [] if delivery.party_code else [Sentence("warning.public_downloads_unknown")]
    return Withdrawal(descriptions.show(home, document.id), downloads, warnings)


def record_download(home: Home, delivery_id: str, party_code: str) -> None:
    """A party's own download. Each login or token is recorded once."""
    earlier = select(Evidence).where(Evidence.delivery_id == delivery_id, Evidence.kind == DOWNLOADED)
    with home.change() as change:
        if any(each.facts["by"] == change.actor for each in change.session.exec(earlier)):
            return
        delivery = change.session.get_one(Delivery, delivery_id)
        state = State.DELIVERED if delivery.party_code == party_code else None
        sentence = Sentence("evidence.downloaded", party=party_code)
        record_evidence(change, delivery, DOWNLOADED, sentence, to=state, party=party_code, by=change.actor)


def _on_site(delivery: Delivery) -> bool:
    return CHANNELS[delivery.channel].publishes
