"""The one table of a delivery's transitions."""

from sqlmodel import select

from gateway.alerts.raising import Notice, raise_alert
from gateway.store.journal import Change
from gateway.store.tables.base import Record
from gateway.store.tables.documents import VOID_STATES, Delivery, Document, Evidence, State

_ANSWERED = {State.CONFIRMED, State.REJECTED}
_ARRIVED = {State.DELIVERED, *_ANSWERED}
# Where a delivery may go from each state. Evidence comes late and out of order, so a step may be skipped.
TRANSITIONS: dict[State, set[State]] = {
    State.QUEUED: {State.SENT, State.PUBLISHED, State.FAILED, State.CANCELLED, *_ARRIVED},
    State.SENT: {State.FAILED, State.QUEUED, *_ARRIVED},
    State.PUBLISHED: {State.WITHDRAWN, *_ARRIVED},
    State.DELIVERED: {State.WITHDRAWN, State.QUEUED, *_ANSWERED},
    State.CONFIRMED: {State.WITHDRAWN},
    State.REJECTED: {State.CONFIRMED, State.WITHDRAWN, State.QUEUED},
    State.FAILED: {State.QUEUED, *_ARRIVED},
    State.CANCELLED: {State.QUEUED, State.SENT, *_ARRIVED},  # the cancellation may have come too late
    State.WITHDRAWN: set(),
}
_ALARMS = {State.FAILED: "Документ не доставлен", State.REJECTED: "Документ отклонен"}


def record_evidence(
    change: Change,
    delivery: Delivery,
    kind: str,
    detail: str,
    *rows: Record,
    to: State | None = None,
    alarm: str | None = None,
    **facts: object,
) -> bool:
    """Keep a piece of evidence, and move the delivery if the table allows. Returns whether it moved.

    `delivery` must have been read inside `change`: that is what makes this a compare-and-set.
    `alarm` is the headline under which to tell the duty operator; a failure or a rejection always has one.
    """
    moved = to is not None and to in TRANSITIONS[State(delivery.state)]
    if to is not None and moved:
        _move(change, delivery, to)
        alarm = _ALARMS.get(to, alarm)
    evidence = Evidence(delivery_id=delivery.id, kind=kind, at=change.now, detail=detail, facts=facts)
    change.record(f"delivery.{kind}", delivery.document_id, delivery, evidence, *rows)
    if alarm:
        document = change.session.get_one(Document, delivery.document_id)
        text = f"Форма: {document.form_code}\nКонтрагент: {delivery.party_code or '—'}\nПричина: {detail}"
        name = f"delivery_{to}" if moved and to in _ALARMS else kind
        raise_alert(change, Notice(f"{name}:{evidence.id}", f"{alarm}: {document.id}", text))
        if moved and to in _ALARMS and document.replaces and not document.incoming:
            earlier = change.session.exec(select(Delivery).where(Delivery.document_id == document.replaces)).one()
            record_evidence(
                change, earlier, "not_replaced", f"{document.id}, which was to replace it, is {to}.", by=document.id
            )
    return moved


def _move(change: Change, delivery: Delivery, to: State) -> None:
    if to in VOID_STATES or to is State.CONFIRMED or (to is State.DELIVERED and delivery.state == State.QUEUED):
        delivery.next_attempt_at = delivery.waiting_for = None
    if to in _ARRIVED:
        delivery.out_at = delivery.out_at or change.now
    delivery.state = to
