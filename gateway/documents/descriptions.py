"""Describing documents with their deliveries and evidence."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Literal

from sqlmodel import Session, col, func, select

from gateway.documents.evidence import sentence_of
from gateway.documents.search import SCREEN, Found, Search, find, pages
from gateway.documents.sendings import Sending, load_evidence, sort_evidence
from gateway.documents.stoppages import held_channels, why_waiting
from gateway.home import Home
from gateway.messages import Sentence
from gateway.results import INLINE
from gateway.store.tables.documents import Delivery, Document, DocumentContract, EarlierSignature, Signature, State

Direction = Literal["in", "out"]


@dataclass(frozen=True)
class EvidenceView:
    kind: str
    at: datetime
    detail: Sentence
    sending: str | None  # the id of the sending that it is about
    facts: Mapping[str, object] = field(metadata=INLINE)  # each kind of evidence has its own


@dataclass(frozen=True)
class SendingView:
    id: str
    state: str
    out_at: datetime | None
    # These are empty for a publication on the site.
    message_id: str | None = None
    addresses: Sequence[str] = ()
    signer: str | None = None
    encrypted_to: str | None = None
    replaces: str | None = None


@dataclass(frozen=True)
class DeliveryView:
    party: str | None  # none for a public document
    channel: str
    state: str
    out_at: datetime | None
    attempts: int
    next_attempt_at: datetime | None
    waiting: Sentence | None  # what keeps it in the queue until the operator acts
    evidence: Sequence[EvidenceView]
    sendings: Sequence[SendingView]


@dataclass(frozen=True)
class DocumentView:
    id: str
    form: str
    filename: str
    sha256: str
    size: int
    period: str | None
    period_source: str | None
    day: date | None  # of a daily form
    contracts: Sequence[str]
    accepted_at: datetime
    accepted_by: str
    direction: Direction
    replaces: str | None
    ground: str | None
    destroyed_at: datetime | None
    signer: str | None  # the certificate's fingerprint
    stamped_at: datetime | None
    deliveries: Sequence[DeliveryView]


@dataclass(frozen=True)
class ReceiptRow:
    """How far one document got, and what shows it."""

    id: str
    form: str
    filename: str
    sha256: str
    period: str | None
    day: date | None
    direction: Direction
    accepted_at: datetime
    delivery: DeliveryView = field(metadata=INLINE)


@dataclass(frozen=True)
class StateCount:
    form: str
    state: str
    documents: int


def sent_digest(session: Session, document: Document) -> str:
    """The digest of the file that the recipient got. With XMLDSig that is not the file that was submitted."""
    signed = select(Signature.content_sha256).where(Signature.document_id == document.id)
    return session.exec(signed).first() or document.sha256


def sent_digests(session: Session, document: Document) -> set[str]:
    """Of every file that the recipient may have got. Signing again changes XML that has its signature inside."""
    earlier = select(EarlierSignature.content_sha256).where(EarlierSignature.document_id == document.id)
    return {sent_digest(session, document), *filter(None, session.exec(earlier))}


def show(home: Home, document_id: str) -> DocumentView:
    with home.reading() as session:
        return describe(session, [find(session, document_id)])[0]


def receipts(home: Home, search: Search) -> Iterator[ReceiptRow]:
    with home.reading() as session:
        for found in pages(session, search, SCREEN):
            deliveries = _delivery_views(session, found)
            for document, delivery in found:
                yield ReceiptRow(
                    id=document.id,
                    form=document.form_code,
                    filename=document.filename,
                    sha256=document.sha256,
                    period=document.period,
                    day=document.day,
                    direction=_direction(document),
                    accepted_at=document.accepted_at,
                    delivery=deliveries[delivery.id],
                )


def receipts_summary(home: Home, search: Search) -> list[StateCount]:
    query = search.restrict(
        select(Document.form_code, Delivery.state, func.count()).select_from(Document).join(Delivery)
    )
    with home.reading() as session:
        return [StateCount(*row) for row in sorted(session.exec(query.group_by(Document.form_code, Delivery.state)))]


def describe(session: Session, found: Sequence[Found]) -> list[DocumentView]:
    ids = [document.id for document, _ in found]
    deliveries = _delivery_views(session, found)
    signed = select(Signature.document_id, Signature.signer, Signature.stamped_at)
    signatures = session.exec(signed.where(col(Signature.document_id).in_(ids))).all()
    signers = {document_id: signer for document_id, signer, _ in signatures}
    stamps = {document_id: stamped_at for document_id, _, stamped_at in signatures}
    contracts = defaultdict(list)
    for link in session.exec(select(DocumentContract).where(col(DocumentContract.document_id).in_(ids))):
        contracts[link.document_id].append(link.contract)
    return [
        DocumentView(
            id=document.id,
            form=document.form_code,
            filename=document.filename,
            sha256=document.sha256,
            size=document.size,
            period=document.period,
            period_source=document.period_source,
            day=document.day,
            contracts=sorted(contracts[document.id]),
            accepted_at=document.accepted_at,
            accepted_by=document.accepted_by,
            direction=_direction(document),
            replaces=document.replaces,
            ground=document.ground,
            destroyed_at=document.destroyed_at,
            signer=signers.get(document.id),
            stamped_at=stamps.get(document.id),
            deliveries=[deliveries[delivery.id]],
        )
        for document, delivery in found
    ]


def _direction(document: Document) -> Direction:
    return "in" if document.incoming else "out"


def _delivery_views(session: Session, found: Sequence[Found]) -> dict[str, DeliveryView]:
    evidence, holds = load_evidence(session, [delivery for _, delivery in found]), held_channels(session)
    sendings = sort_evidence(session, [delivery for document, delivery in found if not document.incoming], evidence)
    views = {}
    for _, delivery in found:
        own = sendings.get(delivery.id, [])
        about = {each.id: sending.id for sending in own for each in sending.evidence}
        views[delivery.id] = DeliveryView(
            party=delivery.party_code,
            channel=delivery.channel,
            state=delivery.state,
            out_at=delivery.out_at,
            attempts=delivery.attempts,
            next_attempt_at=delivery.next_attempt_at,
            waiting=why_waiting(delivery, holds),
            evidence=[
                EvidenceView(each.kind, each.at, sentence_of(each), about.get(each.id), each.facts)
                for each in evidence[delivery.id]
            ],
            sendings=[_sending_view(delivery, each) for each in own],
        )
    return views


def _sending_view(delivery: Delivery, sending: Sending) -> SendingView:
    copy, state = sending.copy, sending.state
    if copy is None:
        return SendingView(sending.id, state, sending.out_at)
    if state is State.QUEUED and not (delivery.next_attempt_at and copy.id == delivery.sealed_id):
        state = State.CANCELLED  # it never left, and will not be tried again
    sealed_under = copy.signer, copy.encrypted_to, copy.replaces or None
    return SendingView(sending.id, state, sending.out_at, copy.message_id, copy.addresses, *sealed_under)
