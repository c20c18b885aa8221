"""The figures that monitoring reads. docs/reference/monitoring.md describes each."""

import shutil
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime

from sqlmodel import col, func, select

from formcatalog.forms import Channel
from gateway.channels.base import Result
from gateway.deadlines.obligations import Status
from gateway.home import Home
from gateway.operations.integrity import reread_status
from gateway.operations.periodic import task_statuses
from gateway.operations.proofs import proof_status
from gateway.operations.status import overview
from gateway.outbound.outcomes import attempts_made
from gateway.store.tables.documents import Delivery


@dataclass(frozen=True)
class Measurement:
    name: str
    meaning: str
    labels: tuple[str, ...]
    values: Mapping[tuple[str, ...], float]  # by the values of the labels
    is_counter: bool = False


def measure(home: Home) -> list[Measurement]:
    return [each for part in (_queue, _attention, _periodic, _archive) for each in part(home)]


def _queue(home: Home) -> Iterator[Measurement]:
    query = select(Delivery.channel, func.count(), func.min(Delivery.queued_at))
    depth: dict[str, float] = dict.fromkeys(Channel, 0)
    age = depth.copy()
    with home.reading() as session:
        queued = query.where(col(Delivery.next_attempt_at).is_not(None)).group_by(Delivery.channel)
        for channel, count, oldest in session.exec(queued):
            depth[channel], age[channel] = count, (home.clock.now() - oldest).total_seconds()
    yield _by("channel", "queue_depth", "Deliveries in the queue.", depth)
    yield _by("channel", "queue_age_seconds", "Age of the oldest.", age)
    attempts: dict[tuple[str, ...], float] = {
        (channel, outcome): attempts_made[channel, outcome] for channel in Channel for outcome in Result
    }
    yield Measurement("attempts", "Attempts by this daemon.", ("channel", "outcome"), attempts, is_counter=True)


def _attention(home: Home) -> Iterator[Measurement]:
    found = overview(home)
    overdue = sum(each.status is Status.OVERDUE for each in found.deadlines)
    waiting = sum(each.deliveries for each in found.backlog.waiting)
    yield _one("deadlines_overdue", "Obligations of the last 92 days that are overdue.", overdue)
    yield _one("deadlines_due", "Obligations that are near and not met.", len(found.deadlines) - overdue)
    yield _one("deliveries_failed", "Failed or rejected in the last 92 days, and not sent again.", len(found.failures))
    yield _one("deliveries_waiting", "Held up until the operator acts.", waiting)
    yield _one("receipts_overdue", "Receipts that should have come.", len(found.unanswered))
    yield _one("quarantine_messages", "Messages in quarantine.", found.quarantined)
    yield _one("sending_paused", "1 while sending is paused.", bool(found.backlog.paused))
    held = {channel: channel in found.backlog.held for channel in map(str, Channel)}
    yield _by("channel", "channel_held", "1 while documents wait because the relay refuses the gateway.", held)
    yield _one("disk_free_bytes", "Free space where files are stored.", shutil.disk_usage(home.blobs.root).free)
    first_expiry = {each.kind: each.days_left for each in reversed(found.certificates)}
    yield _by("kind", "certificate_expiry_days", "To the first expiry that has no successor.", first_expiry)


def _periodic(home: Home) -> Iterator[Measurement]:
    tasks, now = task_statuses(home), home.clock.now()
    ages = {each.name: (now - each.ran_at).total_seconds() for each in tasks}
    late, failing = {each.name: each.is_late for each in tasks}, {each.name: bool(each.failure) for each in tasks}
    yield _by("task", "periodic_task_age_seconds", "Since the task last ran, on any node.", ages)
    yield _by("task", "periodic_task_late", "1 if the task has not run on time.", late)
    yield _by("task", "periodic_task_failing", "1 if the task failed when it last ran.", failing)


def _archive(home: Home) -> Iterator[Measurement]:
    proofs, reread = proof_status(home), reread_status(home)
    yield _moment("provable_until_seconds", "When the first evidence record lapses.", proofs.provable_until)
    yield _moment("archive_stamped_seconds", "When the archive was last time-stamped.", proofs.stamped_at)
    yield _one("proof_chains_broken", "Days whose evidence records were renewed too late.", proofs.broken)
    yield _one("archive_damaged_files", "Stored files known to be damaged or missing.", reread.damaged)
    yield _moment("archive_reread_finished_seconds", "When every stored file was last read.", reread.finished_at)


def _moment(name: str, meaning: str, at: datetime | None) -> Measurement:
    """In Unix time. It has no value until there is such a moment."""
    return Measurement(name, meaning, (), {(): at.timestamp()} if at else {})


def _one(name: str, meaning: str, value: float) -> Measurement:
    return Measurement(name, meaning, (), {(): value})


def _by(label: str, name: str, meaning: str, values: Mapping[str, float]) -> Measurement:
    return Measurement(name, meaning, (label,), {(key,): value for key, value in values.items()})
