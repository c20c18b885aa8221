"""The queue is a query: deliveries whose next attempt is due."""

from collections.abc import Collection
from datetime import datetime, timedelta
from typing import Any

from sqlmodel import Session, col, func, select, update

from formcatalog.forms import Channel
from gateway.home import Home
from gateway.registry.pause import pause_reason
from gateway.settings import CarrierSettings
from gateway.store.tables.documents import Delivery

_SHORTEST_PAUSE = 0.05
_LONGEST_PAUSE = timedelta(days=1)


def due(session: Session, channel: Channel, now: datetime, most: int, excluding: Collection[str]) -> list[str]:
    if pause_reason(session):
        return []
    when = col(Delivery.next_attempt_at)
    # The last two cases can only be in the future if the clock has stepped back.
    is_due = (when <= now) | (when == col(Delivery.queued_at)) | (when > now + _LONGEST_PAUSE)
    query = select(Delivery.id).where(Delivery.channel == channel, when.is_not(None), is_due)
    return list(session.exec(query.where(col(Delivery.id).not_in(excluding)).order_by(when).limit(most)))


def still_holds(home: Home, delivery_id: str) -> bool:
    with home.reading() as session:
        return session.exec(select(Delivery.next_attempt_at).where(Delivery.id == delivery_id)).one() is not None


def pause(retry: CarrierSettings, attempts: int) -> timedelta:
    """The pause doubles with each attempt, up to a ceiling."""
    first = max(retry.retry_initial_seconds, _SHORTEST_PAUSE)
    return min(
        timedelta(seconds=min(first * 2 ** min(attempts - 1, 30), max(retry.retry_max_seconds, first))),
        _LONGEST_PAUSE,
    )


def wake_waiting(home: Home) -> None:
    """Look again at what waited for the operator: a restart usually follows the mending."""
    waiting = col(Delivery.waiting_for).is_not(None) & col(Delivery.next_attempt_at).is_not(None)
    with home.change() as change:
        change.session.exec(update(Delivery).where(waiting).values(next_attempt_at=change.now))


def backlog(session: Session) -> dict[str, Any]:
    """How much is still queued, and what of it waits for the operator."""
    query = select(Delivery.waiting_for, func.count()).where(col(Delivery.next_attempt_at).is_not(None))
    counts = dict(session.exec(query.group_by(col(Delivery.waiting_for))).all())
    return {
        "paused": pause_reason(session),
        "queued": sum(counts.values()),
        "waiting": [{"reason": reason, "deliveries": count} for reason, count in counts.items() if reason],
    }
