"""Writing down what became of each attempt, in grouped commits."""

import threading
from collections import Counter
from contextlib import suppress
from datetime import timedelta
from typing import Any

import structlog

from formcatalog.terms import parse_term
from gateway.channels import backoff
from gateway.channels.base import Outcome, Result
from gateway.channels.table import CHANNELS
from gateway.clock import moscow_date
from gateway.documents.evidence import record_evidence
from gateway.errors import Refusal
from gateway.home import Home
from gateway.outbound.job import Job, current_deliveries
from gateway.store.journal import Change
from gateway.store.tables.documents import Delivery, State

MAX_CRASHES = 3
_LINGER_SECONDS = 0.2  # what a kill can make us repeat: the messages that the relay took in this time
_LOOK_AGAIN = timedelta(seconds=15)
attempts_made: Counter[tuple[str, str]] = Counter()  # by channel and outcome, since this process began
log = structlog.get_logger()


class Outcomes:
    """Outcomes stay here until they are committed, so a busy database never causes a second send."""

    def __init__(self, home: Home) -> None:
        self._home = home
        self._pending: list[tuple[Job, Outcome]] = []
        self._lock = threading.Lock()
        self._timer: threading.Timer | None = None

    def add(self, job: Job, outcome: Outcome) -> None:
        with self._lock:
            self._pending.append((job, outcome))
            if self._timer is None:
                self._timer = threading.Timer(_LINGER_SECONDS, self._commit_if_possible)
                self._timer.start()

    def commit(self) -> None:
        with self._lock:
            if self._timer:
                self._timer.cancel()
                self._timer = None
            if not self._pending:
                return
            with self._home.change() as change:
                current = current_deliveries(change.session, [job.delivery.id for job, _ in self._pending])
                for job, outcome in self._pending:
                    self._apply(change, current[job.delivery.id], job, outcome)
            for job, outcome in self._pending:
                state = current[job.delivery.id].state
                result = Result.FAILED if state == State.FAILED else outcome.result
                attempts_made[job.form.channel, result] += 1
                report = log.info if outcome.result in (Result.SENT, Result.PUBLISHED) else log.warning
                report(
                    str(outcome.result),
                    document=job.document.id,
                    channel=str(job.form.channel),
                    detail=str(outcome.detail),
                )
            self._pending.clear()

    def _commit_if_possible(self) -> None:
        with suppress(Refusal):  # the commit at the end of the batch insists, and reports
            self.commit()

    def _apply(self, change: Change, delivery: Delivery, job: Job, outcome: Outcome) -> None:
        if outcome.result is Result.WAITING:
            _wait(change, delivery, str(outcome.detail))
            return
        still_queued = delivery.next_attempt_at is not None
        if delivery.queued_at != job.delivery.queued_at or (outcome.result is Result.PUBLISHED and not still_queued):
            if outcome.result is not Result.PUBLISHED:  # the operator acted meanwhile: it is evidence, and no more
                record_evidence(change, delivery, str(outcome.result), outcome.detail)
            return
        delivery.attempts += 1
        delivery.crashes += outcome.result is Result.CRASHED
        delivery.settled_addresses = [*delivery.settled_addresses, *outcome.accepted, *outcome.refused]
        delivery.dead_addresses = sorted({*delivery.dead_addresses, *outcome.refused})
        delivery.next_attempt_at = delivery.waiting_for = None
        kind, detail, state = str(outcome.result), outcome.detail, None
        if outcome.result in (Result.SENT, Result.PUBLISHED):
            state = State(outcome.result)
            delivery.out_at = delivery.out_at or change.now
            if state is State.PUBLISHED and job.form.site_access:
                delivery.on_site_until = parse_term(job.form.site_access).last_day(moscow_date(change.now))
        if outcome.unfinished and still_queued:
            if cause := self._reason_to_give_up(change, delivery, job):
                detail = f"{cause}: {detail}"
                if state is None:
                    kind = Result.FAILED
            else:
                retry = CHANNELS[job.form.channel].settings(self._home.settings)
                delivery.next_attempt_at = change.now + backoff.pause(retry, delivery.attempts)
        if kind == Result.FAILED and set(delivery.settled_addresses) <= set(delivery.dead_addresses):
            # One good address would have been enough.
            state = State.FAILED
        facts: dict[str, Any] = {
            "accepted": outcome.accepted,
            "refused": outcome.refused,
            "message_id": job.copy and job.copy.message_id,
        }
        record_evidence(
            change,
            delivery,
            kind,
            detail,
            to=state,
            **{name: value for name, value in facts.items() if value},
        )

    def _reason_to_give_up(self, change: Change, delivery: Delivery, job: Job) -> str | None:
        if delivery.crashes >= MAX_CRASHES:
            return f"Parked after {delivery.crashes} crashes"
        patience = timedelta(hours=CHANNELS[job.form.channel].settings(self._home.settings).retry_give_up_hours)
        if delivery.attempts > 1 and change.now - delivery.queued_at >= patience:
            return f"Gave up after {delivery.attempts} attempts"
        return None


def _wait(change: Change, delivery: Delivery, reason: str) -> None:
    """Not an attempt: nothing was tried, so the pause does not grow and the delivery never fails of it."""
    if delivery.next_attempt_at is None:
        return
    delivery.next_attempt_at = change.now + _LOOK_AGAIN
    if delivery.waiting_for != reason:
        delivery.waiting_for = reason
        record_evidence(change, delivery, Result.WAITING, reason)
