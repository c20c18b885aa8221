"""Carrying deliveries out: seal, hand to the channel, write down the outcome. Safe to run again."""

import threading
from collections.abc import Callable, Collection, Iterable
from typing import Protocol, TypeVar

import structlog

from formcatalog.forms import Channel
from gateway.channels.base import Interrupted, Outcome, Parcel, Result
from gateway.channels.table import CHANNELS
from gateway.crash_record import working_on
from gateway.errors import REFUSALS, Refusal
from gateway.home import Home
from gateway.outbound import queue
from gateway.outbound.job import Job, load_jobs
from gateway.outbound.outcomes import Outcomes
from gateway.outbound.seal import Sealer, commit_seals
from gateway.pki.keyring import PrivateKeys
from gateway.pki.stamper import Stamper
from gateway.rates import Pace

_T = TypeVar("_T")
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

    def carry(self, delivery_ids: Collection[str]) -> None:
        try:
            self._send(self._seal(delivery_ids))
        except Interrupted:
            log.warning("interrupted", detail="The attempt will be made again at the next start.")
        finally:
            self._commit_outcomes()
        while self._answers:
            self._receiver.handle(self._answers.pop(0))

    def _seal(self, delivery_ids: Collection[str]) -> list[Job]:
        with self._home.reading() as session:
            jobs = load_jobs(session, delivery_ids)
            sealer = Sealer(self._home, self._private_keys, self._stamper, session, jobs)
        seals = (self._guarded(sealer.seal, job) for job in jobs if not self._stopping.is_set())
        made = [seal for seal in seals if seal]
        try:
            return commit_seals(self._home, made)
        except (Refusal, OSError) as trouble:
            for seal in made:
                self._outcomes.add(seal.job, _waiting(trouble))
            return []

    def _send(self, jobs: list[Job]) -> None:
        outages: dict[str, Outcome] = {}
        for job in jobs:
            if self._stopping.is_set():
                return
            # A relay or a peer that cannot be reached is not asked again for each document of the batch.
            server = self._addressing.server(self._home.settings, job.delivery.party_code) if self._addressing else ""
            if outcome := outages.get(server) or self._guarded(self._hand_over, job):
                self._outcomes.add(job, outcome)
                if outcome.channel_is_down:
                    outages[server] = outcome

    def _hand_over(self, job: Job) -> Outcome | None:
        copy = job.copy
        if copy is None or not copy.sender:
            return self.carrier.send(Parcel())
        if (pause := self._pace.next_turn()) and self._stopping.wait(pause):
            return None
        if not queue.still_holds(self._home, job.delivery.id):  # cancelled or paused since the batch was read
            return None
        addresses = [each for each in copy.addresses if each not in job.delivery.settled_addresses]
        outcome = self.carrier.send(Parcel(self._home.blobs.read(copy.sha256), copy.sender, addresses, copy.token))
        if outcome.answer:
            self._answers.append(self._receiver.store([outcome.answer], self._channel))
        return outcome

    def _guarded(self, step: Callable[[Job], _T], job: Job) -> _T | None:
        """One document's trouble is its own outcome, and the rest go on."""
        try:
            with working_on("delivery", job.delivery.id):
                return step(job)
        except (*REFUSALS, OSError) as trouble:
            self._outcomes.add(job, _waiting(trouble))
        except Exception as error:
            log.exception("crash", document=job.document.id)
            self._outcomes.add(job, Outcome(Result.CRASHED, f"Internal error ({type(error).__name__}); see the log."))
        return None

    def _commit_outcomes(self) -> None:
        while True:
            try:
                return self._outcomes.commit()
            except Refusal as refusal:
                log.error("outcomes_not_saved", detail=refusal.message)
                if self._stopping.wait(1):
                    raise


def _waiting(trouble: Exception) -> Outcome:
    words = f"The storage cannot be used: {trouble.strerror}." if isinstance(trouble, OSError) else str(trouble)
    return Outcome(Result.WAITING, words)
