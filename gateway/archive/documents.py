"""Finding documents, and describing them with their evidence."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from sqlalchemy import ColumnElement, literal, tuple_
from sqlmodel import Session, col, select

from formcatalog.dates import Period
from gateway.clock import day_start, iso
from gateway.errors import Refusal
from gateway.home import Home
from gateway.store.tables.documents import Delivery, Document, DocumentContract, Evidence, State
from gateway.store.tables.keys import Signature
from gateway.text import printable

PAGE = 500
Found = tuple[Document, Delivery]


@dataclass(frozen=True)
class Search:
    form: str | None = None
    party: str | None = None
    period: Period | None = None
    state: State | None = None
    since: date | None = None
    until: date | None = None

    def conditions(self) -> Iterator[ColumnElement[bool]]:
        if self.form:
            yield col(Document.form_code) == self.form.upper()
        if self.party:
            yield col(Delivery.party_code) == self.party.upper()
        if self.period:
            yield col(Document.period) == str(self.period)
        if self.state:
            yield col(Delivery.state) == self.state
        if self.since:
            yield col(Document.accepted_at) >= day_start(self.since)
        if self.until:
            yield col(Document.accepted_at) < day_start(self.until + timedelta(days=1))


def page(session: Session, conditions: Sequence[ColumnElement[bool]], most: int, after: Document | None) -> list[Found]:
    """Newest first. Paging by position keeps a deep page as quick as the first."""
    query = select(Document, Delivery).join(Delivery).where(*conditions)
    if after:
        position = tuple_(col(Document.accepted_at), col(Document.id))
        moment = literal(after.accepted_at, col(Document.accepted_at).type)  # type: ignore[attr-defined]
        query = query.where(position < tuple_(moment, literal(after.id)))
    order = col(Document.accepted_at).desc(), col(Document.id).desc()
    return [(document, delivery) for document, delivery in session.exec(query.order_by(*order).limit(most))]


def find(session: Session, document_id: str, *conditions: ColumnElement[bool]) -> Found:
    wanted = printable(document_id.strip().upper())
    for found in page(session, [col(Document.id) == wanted, *conditions], 1, None):
        return found
    raise Refusal("unknown_document", f"There is no document {wanted}.")


def sent_digest(session: Session, document: Document) -> str:
    """Of the file that the recipient got, which XMLDSig makes differ from the one submitted."""
    signed = select(Signature.content_sha256).where(Signature.document_id == document.id)
    return session.exec(signed).first() or document.sha256


def show(home: Home, document_id: str) -> dict[str, Any]:
    with home.reading() as session:
        return describe(session, [find(session, document_id)])[0]


def receipts(home: Home, search: Search) -> Iterator[dict[str, Any]]:
    """One line to a delivery: how far it got, and what shows it."""
    after = None
    while True:
        with home.reading() as session:
            found = page(session, list(search.conditions()), PAGE, after)
            evidence = evidence_of(session, found)
        for document, delivery in found:
            yield {
                "id": document.id,
                "form": document.form_code,
                "filename": document.filename,
                "period": document.period,
                "direction": "in" if document.incoming else "out",
                "accepted_at": iso(document.accepted_at),
                **_delivery_view(delivery, evidence[delivery.id]),
            }
        if len(found) < PAGE:
            return
        after = found[-1][0]


def describe(session: Session, found: Sequence[Found]) -> list[dict[str, Any]]:
    ids = [document.id for document, _ in found]
    evidence = evidence_of(session, found)
    signed = select(Signature.document_id, Signature.signer, Signature.stamped_at)
    signatures = {
        document_id: {"signer": signer, "stamped_at": stamped_at and iso(stamped_at)}
        for document_id, signer, stamped_at in session.exec(signed.where(col(Signature.document_id).in_(ids)))
    }
    contracts = defaultdict(list)
    for link in session.exec(select(DocumentContract).where(col(DocumentContract.document_id).in_(ids))):
        contracts[link.document_id].append(link.contract)
    return [
        {
            "id": document.id,
            "form": document.form_code,
            "filename": document.filename,
            "sha256": document.sha256,
            "size": document.size,
            "period": document.period,
            "period_source": document.period_source,
            "contracts": sorted(contracts[document.id]),
            "accepted_at": iso(document.accepted_at),
            "accepted_by": document.accepted_by,
            "direction": "in" if document.incoming else "out",
            "replaces": document.replaces,
            "ground": document.ground,
            "destroyed_at": document.destroyed_at and iso(document.destroyed_at),
            **signatures.get(document.id, {"signer": None, "stamped_at": None}),
            "deliveries": [_delivery_view(delivery, evidence[delivery.id])],
        }
        for document, delivery in found
    ]


def evidence_of(session: Session, found: Sequence[Found]) -> dict[str, list[Evidence]]:
    query = select(Evidence).where(col(Evidence.delivery_id).in_([delivery.id for _, delivery in found]))
    by_delivery = defaultdict(list)
    for each in session.exec(query.order_by(col(Evidence.id))):
        by_delivery[each.delivery_id].append(each)
    return by_delivery


def _delivery_view(delivery: Delivery, evidence: Sequence[Evidence]) -> dict[str, Any]:
    return {
        "party": delivery.party_code,
        "channel": delivery.channel,
        "state": delivery.state,
        "out_at": delivery.out_at and iso(delivery.out_at),
        "attempts": delivery.attempts,
        "next_attempt_at": delivery.next_attempt_at and iso(delivery.next_attempt_at),
        "evidence": [{"kind": each.kind, "at": iso(each.at), "detail": each.detail, **each.facts} for each in evidence],
    }
