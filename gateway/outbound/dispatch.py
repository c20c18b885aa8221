"""Carrying deliveries out: seal, hand to the channel, write down the outcome. Safe to run again."""

import threading
import time
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import partial
from typing import Protocol, TypeVar

import structlog

from formcatalog.forms import Channel
from gateway.channels.base import Interrupted, Outcome, Parcel, Recalled, Result
from gateway.channels.table import CHANNELS
from gateway.crash_record import working_on
from gateway.errors import REFUSALS, AnyRefusal, Refusal
from gateway.home import Home
from gateway.messages import Sentence
from gateway.outbound import holds
from gateway.outbound.job import Job, load_jobs
from gateway.outbound.keeping import commit_seals
from gateway.outbound.last_check import LastCheck, Verdict
from gateway.outbound.outcomes import Outcomes
from gateway.outbound.replacing import editions_are_as_read, sort_out_editions
from gateway.outbound.seal import Sealer
from gateway.pki.keyring import PrivateKeys
from gateway.pki.stamper import Stamper
from gateway.rates import Pace

_T = TypeVar("_T")
_POSTPONE_SECONDS = 0.2
_SEALING_SECONDS = 5
log = structlog.get_logger()


class AnswerReceiver(Protocol):
    """Takes in a message that a carrier brought back, such as the receipt in the answer of a web service."""

    def store(self, content: Iterable[bytes], source: str) -> str: ...

    def handle(self, message_id: str) -> object: ...


class Courier:
    """Works one channel over one connection. One thread uses it at a time."""

    def __init__(
        self,
        home: Home,
        private_keys: PrivateKeys,
        receiver: AnswerReceiver,
        channel: Channel,
        stopping: threading.Event,
        pace: Pace,
    ) -> None:
        self._pace = pace
        self._home = home
        self._private_keys = private_keys
        self._stamper = Stamper(home.settings)
        self._stopping = stopping
        self._outcomes = Outcomes(home)
        self._answers: list[str] = []
        self._receiver = receiver
        self._channel = channel
        self._addressing = CHANNELS[channel].addressing
        self.carrier = CHANNELS[channel].carrier(home.settings)

    def carry(self, delivery_ids: Sequence[str]) -> None:
        """Those that a change overtakes are read and sealed again, until each has had its turn."""
        with self._home.reading() as session:
            is_probe = holds.hold_on(session, self._channel) is not None
        if is_probe:
            delivery_ids = delivery_ids[:1] if delivery_ids and holds.claim_probe(self._home, self._channel) else []
        try:
            while delivery_ids and not self._stopping.is_set():
                delivery_ids = self._carry_once(delivery_ids, is_probe)
        except Interrupted:
            log.warning("interrupted", detail="The attempt will be made again at the next start.")
        while self._answers:
            self._receiver.handle(self._answers.pop(0))

    def _carry_once(self, delivery_ids: Sequence[str], is_probe: bool) -> list[str]:
        """Returns the ids of those that must be read again."""
        with self._home.reading() as session:
            jobs = load_jobs(session, delivery_ids)
            sealer = Sealer(self._home, self._private_keys, self._stamper, session, jobs)
        ready, postponed = sort_out_editions(self._home, jobs)
        if postponed and not ready:
            self._stopping.wait(_POSTPONE_SECONDS)
        for job in ready:
            job.is_probe = is_probe
        untried: dict[str, Job] = {}
        try:
            sealed, unsealed = self._seal(sealer, ready)
            untried = {job.delivery.id: job for job in sealed}
            again = self._send(untried)
            return [] if again is None else [job.delivery.id for job in (*again, *unsealed, *postponed)]
        finally:
            self._commit_outcomes(untried)

    def _seal(self, sealer: Sealer, jobs: Sequence[Job]) -> tuple[list[Job], list[Job]]:
        """Returns the sealed jobs, and those left for later. With a slow signer, the first must not wait for all."""
        made, left, ends = [], list(jobs), time.monotonic() + _SEALING_SECONDS
        while left and time.monotonic() < ends and not self._stopping.is_set():
            if seal := self._guarded(sealer.seal, left.pop(0)):
                made.append(seal)
        try:
            return commit_seals(self._home, made), left
        except (Refusal, OSError) as trouble:
            for seal in made:
                self._outcomes.add(seal.job, _waiting(trouble))
            return [], left

    def _send(self, untried: dict[str, Job]) -> list[Job] | None:
        """Returns the jobs that must be sealed again, or None if the relay refuses the gateway itself.

        Each job that gets an outcome is taken out of `untried`.
        """
        check, jobs = LastCheck(self._home), list(untried.values())
        outages: dict[str, Outcome] = {}
        for index, job in enumerate(jobs):
            if self._stopping.is_set():
                break
            # A relay or a peer that cannot be reached is not asked again for each document of the batch.
            server = self._addressing.server(self._home.settings, job.delivery.party_code) if self._addressing else ""
            try:
                outcome = outages.get(server) or self._guarded(partial(self._hand_over, check), job)
            except Recalled as recall:
                if recall.args[0] is Verdict.SEAL_AGAIN:
                    return jobs[index:]
                continue
            if outcome:
                self._outcomes.add(untried.pop(job.delivery.id), outcome)
                if outcome.result is Result.HELD:
                    return None
                if outcome.channel_is_down:
                    outages[server] = outcome
        return []

    def _hand_over(self, check: LastCheck, job: Job) -> Outcome | None:
        copy = job.copy
        if copy is None or not copy.sender:
            return self.carrier.send(Parcel())
        if (pause := self._pace.next_turn()) and self._stopping.wait(pause):
            return None
        recheck = partial(self._require_fresh, check, job)
        recheck()
        addresses = [each for each in copy.addresses if each not in job.delivery.settled_addresses]
        content = self._home.blobs.read(copy.sha256)
        outcome = self.carrier.send(Parcel(content, copy.sender, addresses, copy.token, recheck))
        if outcome.answer:
            self._answers.append(self._receiver.store([outcome.answer], self._channel))
        return outcome

    def _require_fresh(self, check: LastCheck, job: Job) -> None:
        if (verdict := check.verdict(job)) is not Verdict.GO:
            raise Recalled(verdict)
        if job.may_have_editions and not editions_are_as_read(self._home, job):
            raise Recalled(Verdict.SEAL_AGAIN)

    def _guarded(self, step: Callable[[Job], _T], job: Job) -> _T | None:
        """One document's trouble is its own outcome, and the rest go on."""
        self._home.database.give_way()
        try:
            with working_on("delivery", job.delivery.id):
                return step(job)
        except (*REFUSALS, OSError) as trouble:
            self._outcomes.add(job, _waiting(trouble))
        except Exception as error:
            log.exception("crash", document=job.document.id)
            self._outcomes.add(job, Outcome(Result.CRASHED, Sentence("evidence.crashed", error=type(error).__name__)))
        return None

    def _commit_outcomes(self, untried: Collection[str]) -> None:
        while True:
            try:
                return self._outcomes.commit(untried)
            except Refusal as refusal:
                log.error("outcomes_not_saved", detail=refusal.message)
                if self._stopping.wait(1):
                    raise


def _waiting(trouble: AnyRefusal | OSError) -> Outcome:
    if isinstance(trouble, OSError):
        return Outcome(Result.WAITING, Sentence("evidence.storage_unusable", cause=trouble.strerror or trouble))
    return Outcome(Result.WAITING, Refusal.of(trouble).sentence)
