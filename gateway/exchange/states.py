"""The one table of a delivery's transitions."""

from gateway.store.journal import Change
from gateway.store.tables.base import Record
from gateway.store.tables.documents import Delivery, Evidence, State

# Where a delivery may go from each state. Evidence comes late and out of order, so a step may be skipped.
TRANSITIONS: dict[State, set[State]] = {
    State.QUEUED: {State.SENT, State.PUBLISHED, State.FAILED},
}


def note(
    change: Change,
    delivery: Delivery,
    kind: str,
    detail: str,
    *rows: Record,
    to: State | None = None,
    **facts: object,
) -> bool:
    """Keep a piece of evidence, and move the delivery if the table allows. Returns whether it moved.

    `delivery` must have been read inside `change`: that is what makes this a compare-and-set.
    """
    moved = to is not None and to in TRANSITIONS.get(State(delivery.state), ())
    if to is not None and moved:
        delivery.state = to
    evidence = Evidence(delivery_id=delivery.id, kind=kind, at=change.now, detail=detail, facts=facts)
    change.record(f"delivery.{kind}", delivery.document_id, delivery, evidence, *rows)
    return moved
