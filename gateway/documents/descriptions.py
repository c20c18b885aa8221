"""Describing documents with their evidence."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from sqlmodel import Session, col, func, select

from gateway.clock import iso
from gateway.documents.search import Found, Search, find, pages
from gateway.home import Home
from gateway.store.tables.documents import Delivery, Document, DocumentContract, Evidence, Signature


def sent_digest(session: Session, document: Document) -> str:
    """Of the file that the recipient got, which XMLDSig makes differ from the one submitted."""
    signed = select(Signature.content_sha256).where(Signature.document_id == document.id)
    return session.exec(signed).first() or document.sha256


def show(home: Home, document_id: str) -> dict[str, Any]:
    with home.reading() as session:
        return describe(session, [find(session, document_id)])[0]


def receipts(home: Home, search: Search) -> Iterator[dict[str, Any]]:
    """One line to a delivery: how far it got, and what shows it."""
    with home.reading() as session:
        for found in pages(session, search):
            evidence = evidence_of(session, found)
            for document, delivery in found:
                yield {
                    "id": document.id,
                    "form": document.form_code,
                    "filename": document.filename,
                    "sha256": document.sha256,
                    "period": document.period,
                    "direction": "in" if document.incoming else "out",
                    "accepted_at": iso(document.accepted_at),
                    **_delivery_view(delivery, evidence[delivery.id]),
                }


def receipts_summary(home: Home, search: Search) -> list[dict[str, Any]]:
    query = search.restrict(
        select(Document.form_code, Delivery.state, func.count()).select_from(Document).join(Delivery)
    )
    with home.reading() as session:
        counts = sorted(session.exec(query.group_by(Document.form_code, Delivery.state)))
    return [{"form": form, "state": state, "documents": count} for form, state, count in counts]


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
