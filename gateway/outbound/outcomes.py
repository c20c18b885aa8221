"""Collecting the outcomes of attempts, and committing them in groups."""

import threading
from collections import Counter
from collections.abc import Collection
from contextlib import suppress

import structlog

from gateway.channels.base import Outcome, Result
from gateway.errors import Refusal
from gateway.home import Home
from gateway.outbound.attempts import record_outcome
from gateway.outbound.job import Job, current_deliveries
from gateway.outbound.last_check import may_publish
from gateway.store.journal import Change
from gateway.store.tables.documents import State

_LINGER_SECONDS = 0.2  # a kill can make us repeat the messages that the relay took in this time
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

    def commit(self, untried: Collection[str] = ()) -> None:
        """`untried` are the ids of deliveries that the courier had in hand and puts down with no outcome."""
        with self._lock:
            if self._timer:
                self._timer.cancel()
                self._timer = None
            if not (self._pending or untried):
                return
            with self._home.change() as change:
                current = current_deliveries(change.session, [*untried, *(job.delivery.id for job, _ in self._pending)])
                for delivery in current.values():
                    delivery.in_hand = None
                taken = self._without_stale_publications(change)
                for job, outcome in taken:
                    record_outcome(change, self._home.settings, current[job.delivery.id], job, outcome)
            self._pending.clear()
            for job, outcome in taken:
                has_failed = current[job.delivery.id].state == State.FAILED
                attempts_made[job.form.channel, Result.FAILED if has_failed else outcome.result] += 1
                report = log.info if outcome.result in (Result.SENT, Result.PUBLISHED) else log.warning
                channel, detail = str(job.form.channel), str(outcome.detail)
                report(str(outcome.result), document=job.document.id, channel=channel, detail=detail)

    def _without_stale_publications(self, change: Change) -> list[tuple[Job, Outcome]]:
        """One that is left out stays due, and is sealed again under what has changed."""
        readings = {job.read_at_entry for job, outcome in self._pending if outcome.result is Result.PUBLISHED}
        stale = {each for each in readings if not may_publish(change.session, each)}
        return [
            (job, outcome)
            for job, outcome in self._pending
            if not (outcome.result is Result.PUBLISHED and job.read_at_entry in stale)
        ]

    def _commit_if_possible(self) -> None:
        with suppress(Refusal):  # the commit at the end of the batch tries until it succeeds, and logs each failure
            self.commit()
