"""The queue is a query: deliveries whose next attempt is due."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import text, true
from sqlmodel import Session, col, func, select, update

from formcatalog.forms import Channel
from gateway.channels.backoff import LONGEST_PAUSE
from gateway.documents.pause import pause_reason
from gateway.documents.stoppages import HELD, held_channels, why_waiting
from gateway.home import Home
from gateway.messages import Sentence
from gateway.outbound import holds
from gateway.store import jobs
from gateway.store.tables.documents import Delivery

_ANY_QUEUED = text("SELECT 1 FROM delivery WHERE channel = :channel AND next_attempt_at IS NOT NULL LIMIT 1")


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
    reason: Sentence
    deliveries: int


@dataclass(frozen=True)
class Backlog:
    paused: str | None  # why, if sending is paused
    queued: int
    waiting: list[Waiting]  # what is behind a held channel is here too
    held: list[str]  # the channels that are held and have something queued


def due(
    session: Session, channel: Channel, now: datetime, most: int, excluding: Collection[str] = (), share: Share = WHOLE
) -> list[str]:
    """The nearest deadline first. A held channel gives one delivery, when it is time for a probe."""
    # Each channel is asked several times a second, and most are empty. Plain SQL finds that out most cheaply.
    if not session.connection().execute(_ANY_QUEUED, {"channel": str(channel)}).first():
        return []
    hold = holds.hold_on(session, channel)
    if pause_reason(session) or (hold and not holds.is_probe_due(hold, now)):
        return []
    query = select(Delivery.id).where(Delivery.channel == channel, _is_due(now), col(Delivery.job).is_(None))
    order: tuple[Any, ...] = col(Delivery.due_at).nulls_last(), col(Delivery.id)
    if hold:  # they take turns, because the refusal may have been about one recipient after all
        cannot_be_sealed = func.coalesce(Delivery.waiting_for, HELD) != HELD
        order, most = (cannot_be_sealed, col(Delivery.next_attempt_at)), 1
    return list(
        session.exec(query.where(col(Delivery.id).not_in(excluding), share.condition()).order_by(*order).limit(most))
    )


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
        change.session.exec(update(Delivery).where(col(Delivery.job) == job).values(job=None, in_hand=None))


def wake_waiting(home: Home) -> None:
    """Look again at all that waited for the operator. The daemon does so when it starts."""
    queued = col(Delivery.next_attempt_at).is_not(None)
    with home.change() as change:
        waiting = update(Delivery).where(queued, col(Delivery.waiting_for).is_not(None))
        change.session.exec(waiting.values(next_attempt_at=change.now))
        holds.probe_now(change)
        if not home.database.is_shared:  # there is no other daemon, so nothing is being sent
            change.session.exec(update(Delivery).where(col(Delivery.in_hand).is_not(None)).values(in_hand=None))


def backlog(session: Session) -> Backlog:
    """How much is still queued, and what of it waits for the operator."""
    cause = col(Delivery.channel), col(Delivery.waiting_for)
    query = select(*cause, func.count(), func.min(Delivery.id)).where(col(Delivery.next_attempt_at).is_not(None))
    held = held_channels(session)
    counts: Counter[Sentence | None] = Counter()
    groups = session.exec(query.group_by(*cause).order_by(*cause)).all()
    for _, _, count, sample in groups:
        counts[why_waiting(session.get_one(Delivery, sample), held)] += count
    waiting = [Waiting(reason, count) for reason, count in counts.items() if reason]
    return Backlog(pause_reason(session), counts.total(), waiting, sorted(held.keys() & {each[0] for each in groups}))


def _is_due(now: datetime) -> Any:
    when = col(Delivery.next_attempt_at)
    # The last two cases can only be in the future if the clock has stepped back.
    return when.is_not(None) & ((when <= now) | (when == col(Delivery.queued_at)) | (when > now + LONGEST_PAUSE))
