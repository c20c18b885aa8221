"""The queue is a query: deliveries whose next attempt is due."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import text, true
from sqlmodel import Session, col, func, select, update

from formcatalog.forms import Channel
from gateway.channels.backoff import LONGEST_PAUSE
from gateway.documents.pause import IS_PAUSED, pause_reason
from gateway.home import Home
from gateway.store import jobs
from gateway.store.tables.documents import Delivery

_STILL_HELD = text(f"SELECT 1 FROM delivery WHERE id = :id AND next_attempt_at IS NOT NULL AND NOT {IS_PAUSED}")


@dataclass(frozen=True)
class Share:
    """One process's part of the queue, by the last digit of a delivery's id, which is random."""

    index: int = 0
    count: int = 1

    def of(self, total: int) -> int:
        return len(range(self.index, total, self.count))

    def condition(self) -> Any:
        digits = list("0123456789abcdef"[self.index :: self.count])
        return func.substr(Delivery.id, func.length(Delivery.id), 1).in_(digits) if self.count > 1 else true()


WHOLE = Share()


@dataclass(frozen=True)
class Waiting:
    reason: str
    deliveries: int


@dataclass(frozen=True)
class Backlog:
    paused: str | None  # why, if sending is paused
    queued: int
    waiting: list[Waiting]


def due(
    session: Session, channel: Channel, now: datetime, most: int, excluding: Collection[str] = (), share: Share = WHOLE
) -> list[str]:
    """The nearest deadline first."""
    if pause_reason(session):
        return []
    query = select(Delivery.id).where(Delivery.channel == channel, _is_due(now), col(Delivery.job).is_(None))
    order = col(Delivery.due_at).nulls_last(), col(Delivery.id)
    return list(
        session.exec(query.where(col(Delivery.id).not_in(excluding), share.condition()).order_by(*order).limit(most))
    )


def still_holds(home: Home, delivery_id: str) -> bool:
    """Asked before every message, so it goes round the ORM."""
    with home.database.connection() as connection:
        return connection.execute(_STILL_HELD, {"id": delivery_id}).first() is not None


def release_due(home: Home) -> int:
    """In a cluster: make jobs of what has come due since it was accepted. Returns how many deliveries."""

    def found(session: Session) -> list[str]:
        return [each for channel in Channel for each in due(session, channel, home.clock.now(), 1000)]

    with home.reading() as session:
        if not found(session):
            return 0
    with home.change() as change:
        deliveries = change.session.exec(
            select(Delivery).where(col(Delivery.id).in_(found(change.session))).order_by(col(Delivery.id))
        ).all()
        jobs.enqueue(change.session, deliveries)
    return len(deliveries)


def held_by(home: Home, job: str) -> list[str]:
    """What the job has still to try. It may be run again after part of it was done."""
    query = select(Delivery.id).where(Delivery.job == job, _is_due(home.clock.now()))
    with home.reading() as session:
        return [] if pause_reason(session) else list(session.exec(query))


def let_go(home: Home, job: str) -> None:
    with home.change() as change:
        change.session.exec(update(Delivery).where(col(Delivery.job) == job).values(job=None))


def wake_waiting(home: Home) -> None:
    """Look again at what waited for the operator: a restart usually follows the mending."""
    waiting = col(Delivery.waiting_for).is_not(None) & col(Delivery.next_attempt_at).is_not(None)
    with home.change() as change:
        change.session.exec(update(Delivery).where(waiting).values(next_attempt_at=change.now))


def backlog(session: Session) -> Backlog:
    """How much is still queued, and what of it waits for the operator."""
    query = select(Delivery.waiting_for, func.count()).where(col(Delivery.next_attempt_at).is_not(None))
    counts = dict(session.exec(query.group_by(col(Delivery.waiting_for))).all())
    waiting = [Waiting(reason, count) for reason, count in counts.items() if reason]
    return Backlog(pause_reason(session), sum(counts.values()), waiting)


def _is_due(now: datetime) -> Any:
    when = col(Delivery.next_attempt_at)
    # The last two cases can only be in the future if the clock has stepped back.
    return when.is_not(None) & ((when <= now) | (when == col(Delivery.queued_at)) | (when > now + LONGEST_PAUSE))
