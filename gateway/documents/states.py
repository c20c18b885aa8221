"""The one table of a delivery's transitions."""

from gateway.store.journal import Change
from gateway.store.tables.documents import VOID_STATES, Delivery, State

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
    State.FAILED: {State.QUEUED, State.SENT, *_ARRIVED},  # a bounce may turn out to be from one member of an alias
    State.CANCELLED: {State.QUEUED, State.SENT, *_ARRIVED},  # the cancellation may have come too late
    State.WITHDRAWN: set(),
}


def move(change: Change, delivery: Delivery, to: State) -> bool:
    """Change the state if the table allows it, and say whether it did. Only `record_evidence` calls this."""
    if to not in TRANSITIONS[State(delivery.state)]:
        return False
    if to in VOID_STATES or to is State.CONFIRMED or (to is State.DELIVERED and delivery.state == State.QUEUED):
        delivery.leave_queue()
    if to in _ARRIVED:
        delivery.out_at = delivery.out_at or change.now
    delivery.state = to
    return True
