"""Deliveries that wait in the queue, and telling the duty operator of them."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from sqlmodel import Session, col, func, select, update

from gateway.alerts.raising import Notice, raise_alert
from gateway.channels.base import Result
from gateway.clock import MOSCOW, day_start
from gateway.documents.evidence import record_evidence, sentence_of
from gateway.documents.pause import pause_reason
from gateway.documents.search import Condition
from gateway.documents.stoppages import TOLD_AT_RISK, TOLD_WAITING, held_channels, why_waiting
from gateway.home import Home
from gateway.messages import Sentence
from gateway.registry.schedule import Schedule
from gateway.store.journal import Change
from gateway.store.tables.alerts import Alert
from gateway.store.tables.documents import Delivery, Evidence

PATIENCE, PATIENCE_NEAR_DEADLINE = timedelta(hours=1), timedelta(minutes=5)
_LOOK_AGAIN = timedelta(seconds=15)
_NAMED = 20
_CHANGING = re.compile(r"\S*[\d/\\]\S*")  # numbers and paths, which may differ at each try


@dataclass(frozen=True)
class _Group:
    """Deliveries that one alert tells of."""

    key: str
    members: Condition
    count: int
    mark: str  # what their `alerted` becomes


def wait_for_operator(change: Change, delivery: Delivery, reason: Sentence) -> None:
    """Time will not mend this, so the alert goes at once. Deliveries with one cause share it for an hour."""
    words = _CHANGING.sub("", reason.text()) + str(reason.values.get("party", ""))
    cause = f"{reason.id}.{hashlib.sha256(words.encode()).hexdigest()[:8]}"
    if put_aside(change, delivery, cause, reason, change.now + _LOOK_AGAIN):
        delivery.alerted = delivery.alerted or TOLD_WAITING
        raise_alert(change, _notice(_key(TOLD_WAITING, cause, change.now, PATIENCE), [delivery], 1, reason))


def put_aside(change: Change, delivery: Delivery, cause: str, reason: Sentence, until: datetime) -> bool:
    """This is not an attempt, so the delivery never fails because of it. Returns whether the cause is new."""
    if delivery.next_attempt_at is None:
        return False
    is_new = delivery.waiting_for != cause
    delivery.next_attempt_at, delivery.failing_since = until, None
    delivery.waiting_for, delivery.waiting_reason = cause, reason.to_stored()
    if is_new:
        record_evidence(change, delivery, Result.WAITING, reason)
    return is_new


def watch_waiting(home: Home) -> None:
    """Tell of deliveries that have stayed in the queue too long, for whatever reason."""
    with home.reading() as session:
        if not _untold(home, session, home.clock.now()):
            return
    with home.change() as change:
        for group in _untold(home, change.session, change.now):
            in_turn = select(Delivery).where(group.members).order_by(col(Delivery.due_at).nulls_last(), Delivery.id)
            named = change.session.exec(in_turn.limit(_NAMED)).all()
            raise_alert(change, _notice(group.key, named, group.count, _why_queued(change.session, named[0])))
            change.session.exec(update(Delivery).where(group.members).values(alerted=group.mark))


def _untold(home: Home, session: Session, now: datetime) -> list[_Group]:
    """A delivery is told of once, and once more when its deadline is near. A hold's alert speaks for its channel."""
    channel, waiting_for = col(Delivery.channel), col(Delivery.waiting_for)
    is_near = col(Delivery.due_at).is_not(None) & (col(Delivery.due_at) <= _near_deadline(home, session))
    was_told = col(Delivery.alerted).is_not(None) | channel.in_(list(held_channels(session)))
    unfinished = col(Delivery.next_attempt_at).is_not(None) & col(Delivery.alerted).is_distinct_from(TOLD_AT_RISK)
    groups = []
    for kind, mark, patience, condition in (
        (TOLD_AT_RISK, TOLD_AT_RISK, PATIENCE_NEAR_DEADLINE, is_near & was_told),
        (TOLD_WAITING, TOLD_AT_RISK, PATIENCE_NEAR_DEADLINE, is_near & ~was_told),
        (TOLD_WAITING, TOLD_WAITING, PATIENCE, ~is_near & ~was_told),
    ):
        overlong = unfinished & condition & (col(Delivery.queued_at) <= now - patience)
        causes = select(channel, waiting_for, func.count()).where(overlong).group_by(channel, waiting_for)
        for name, cause, count in session.exec(causes).all():
            key = _key(kind, f"{name}.{cause or 'queued'}", now, patience)
            if not session.get(Alert, key):
                groups.append(_Group(key, overlong & (channel == name) & (waiting_for == cause), count, mark))
    return groups


def _near_deadline(home: Home, session: Session) -> datetime:
    """A deadline that ends by this moment is near, or has passed."""
    calendar = Schedule(session, home.settings).calendar
    last_day = calendar.add_working_days(home.clock.today(), home.settings.deadlines.warn_working_days)
    return day_start(last_day + timedelta(days=1))


def _key(kind: str, cause: str, now: datetime, every: timedelta) -> str:
    """It stays the same for `every`, so that a long queue raises few alerts."""
    minutes = int(every.total_seconds() // 60)
    return f"{kind}:{cause}:{now:%Y%m%dT%H}{now.minute // minutes * minutes:02}/{minutes}"


def _why_queued(session: Session, delivery: Delivery) -> Sentence:
    if paused := pause_reason(session):
        return Sentence("phrase.sending_paused", reason=paused)
    if reason := why_waiting(delivery, held_channels(session)):
        return reason
    attempts = select(Evidence).where(Evidence.delivery_id == delivery.id, Evidence.at >= delivery.queued_at)
    last = session.exec(attempts.where(Evidence.kind != "retried").order_by(col(Evidence.id).desc())).first()
    return sentence_of(last) if last else Sentence("phrase.not_tried_yet")


def _notice(key: str, deliveries: Sequence[Delivery], count: int, reason: Sentence) -> Notice:
    lines = [f"Причина: {reason.in_russian()}"]
    for each in deliveries:
        deadline = f", срок до {each.due_at.astimezone(MOSCOW):%d.%m.%Y %H:%M} МСК" if each.due_at else ""
        lines.append(f"{each.document_id}: {each.party_code or 'открытый раздел сайта'}{deadline}")
    if rest := count - len(deliveries):
        lines.append(f"И еще документов: {rest}")
    lines.append("Вся очередь: edo queue list")
    headline = "Подходит срок, а документ не отправлен" if key.startswith(TOLD_AT_RISK) else "Документ ожидает отправки"
    return Notice(key, f"{headline}: {deliveries[0].document_id}", "\n".join(lines))
