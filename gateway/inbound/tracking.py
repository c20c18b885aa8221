"""Matching a report to what we sent, by the unguessable Message-ID and by recipient."""

from sqlmodel import col, select

from gateway.documents.evidence import has_evidence, record_evidence
from gateway.errors import Refusal
from gateway.inbound.reports import Fate, Kind, Report
from gateway.store.journal import Change
from gateway.store.tables.documents import Delivery, Document, SealedCopy, State
from gateway.store.tables.inbound import Message


def apply_report(change: Change, message: Message, report: Report) -> Refusal | None:
    """Returns why the report matches nothing, if so."""
    quoted = change.session.exec(select(SealedCopy).where(col(SealedCopy.token).in_(report.tokens))).all()
    if not quoted:
        return Refusal("unmatched", "The report quotes no message of ours.")
    for copy in quoted:
        ours = {each.lower(): each for each in copy.addresses}
        matches = [
            (fate, ours[each.lower()]) for fate in report.fates for each in fate.addresses if each.lower() in ours
        ]
        if matches:
            delivery = change.session.get_one(Delivery, copy.delivery_id)
            message.document_id = delivery.document_id
            for fate, address in dict.fromkeys(matches):
                _apply(change, message, delivery, copy, fate, address)
            return None
    message.document_id = change.session.get_one(Delivery, quoted[0].delivery_id).document_id
    named = ", ".join(each for fate in report.fates for each in fate.addresses)[:200]
    return Refusal("unmatched", f"It quotes {message.document_id}, but speaks of {named}, to which that was not sent.")


def _apply(change: Change, message: Message, delivery: Delivery, copy: SealedCopy, fate: Fate, address: str) -> None:
    kind = "report" if fate.kind is Kind.OTHER else str(fate.kind)
    if has_evidence(change, delivery, kind, address=address, sha256=message.sha256):
        return
    state, alarm = None, None
    if change.session.get_one(Document, delivery.document_id).incoming:  # it is about our receipt
        alarm = "Квитанция не доставлена" if fate.kind is Kind.BOUNCE else None
    elif fate.kind is Kind.DELIVERED:
        state = State.DELIVERED
    elif fate.kind is Kind.BOUNCE and copy.id == delivery.sealed_id:  # not a copy that a retry has overtaken
        delivery.dead_addresses = sorted({*delivery.dead_addresses, address})
        state = State.FAILED if set(copy.addresses) <= set(delivery.dead_addresses) else None
        alarm = f"Возврат письма с адреса {address}"
    detail = f"{address}: {fate.detail}"
    record_evidence(
        change,
        delivery,
        kind,
        detail,
        to=state,
        alarm=alarm,
        address=address,
        message=message.id,
        sha256=message.sha256,
    )
