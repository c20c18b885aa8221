"""Feeding due deliveries to couriers. Each channel has its own, so a dead relay holds up no other."""

import threading
import time
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

import structlog

from formcatalog.forms import Channel
from gateway.channels.table import CHANNELS
from gateway.errors import Refusal
from gateway.home import Home
from gateway.inbound.receiver import Receiver
from gateway.outbound import queue
from gateway.outbound.dispatch import Courier
from gateway.outbound.queue import WHOLE, Share
from gateway.pki.keyring import PrivateKeys
from gateway.rates import Pace
from gateway.settings import Settings
from gateway.store.jobs import BATCH

_POLL_SECONDS = 0.25
GRACE_SECONDS = 5  # for a message in flight, when the daemon is told to stop
log = structlog.get_logger()


def couriers_for(
    home: Home, private_keys: PrivateKeys, stopping: threading.Event, share: Share = WHOLE
) -> dict[Channel, list[Courier]]:
    """Channels that go through one server share its cap on the rate."""
    settings, receiver, couriers = home.settings, Receiver(home, private_keys), {}
    paces: dict[object, Pace] = {}
    for channel in Channel:
        entry = CHANNELS[channel]
        rate = entry.max_per_second(settings)
        pace = paces.setdefault((entry.addressing and entry.addressing.server(settings, None), rate), Pace(rate))
        if own := _share_of(settings, channel, share):
            count = own.of(entry.settings(settings).connections)
            couriers[channel] = [Courier(home, private_keys, receiver, channel, stopping, pace) for _ in range(count)]
    return couriers


def _share_of(settings: Settings, channel: Channel, share: Share) -> Share | None:
    """A channel is spread over no more processes than it has connections. With a cap on its rate, one has it all."""
    entry = CHANNELS[channel]
    count = 1 if entry.max_per_second(settings) else min(share.count, entry.settings(settings).connections)
    return Share(share.index, count) if share.index < count else None


class _Lane:
    """One channel's couriers and the bounded set of deliveries in their hands."""

    def __init__(self, home: Home, channel: Channel, couriers: list[Courier], share: Share) -> None:
        self._share = share
        self._home = home
        self._channel = channel
        self._threads = ThreadPoolExecutor(len(couriers), thread_name_prefix=channel)
        self._connected: set[Courier] = set()
        self.couriers = couriers
        self._idle_until = 0.0
        self.busy: dict[Future[None], tuple[Courier, list[str]]] = {}

    def feed(self, *, thoroughly: bool) -> None:
        """A lane that had nothing to do is not asked again each time another lane finishes a batch."""
        for finished in [each for each in self.busy if each.done()]:
            del self.busy[finished]
            finished.result()
        occupied = {courier for courier, _ in self.busy.values()}
        free = [courier for courier in self.couriers if courier not in occupied]
        if not free or not (thoroughly or time.monotonic() > self._idle_until):
            return
        in_hand = [each for _, ids in self.busy.values() for each in ids]
        with self._home.reading() as session:
            due = queue.due(session, self._channel, self._home.clock.now(), BATCH * len(free), in_hand, self._share)
        self._idle_until = 0 if due else time.monotonic() + _POLL_SECONDS
        for courier in free:
            batch, due = due[:BATCH], due[BATCH:]
            if batch:
                self._connected.add(courier)
                self.busy[self._threads.submit(courier.carry, batch)] = courier, batch
            elif courier in self._connected:
                self._connected.remove(courier)
                self.busy[self._threads.submit(courier.carrier.rest)] = courier, []

    def close(self) -> None:
        for courier, _ in self.busy.values():
            courier.carrier.interrupt()
        self._threads.shutdown()
        for courier in self.couriers:
            courier.carrier.rest()


class Dispatcher:
    def __init__(self, home: Home, private_keys: PrivateKeys, stopping: threading.Event, share: Share) -> None:
        self._stopping = stopping
        self._lanes = [
            _Lane(home, channel, each, _share_of(home.settings, channel, share) or share)
            for channel, each in couriers_for(home, private_keys, stopping, share).items()
        ]

    def run(self, *, until_idle: bool) -> None:
        try:
            while not self._stopping.is_set():
                self._feed(until_idle)
                if self._busy:
                    wait(self._busy, _POLL_SECONDS, FIRST_COMPLETED)
                elif until_idle:
                    break
                else:
                    self._stopping.wait(_POLL_SECONDS)
        except BaseException:
            self._stopping.set()
            raise
        finally:
            wait(self._busy, GRACE_SECONDS)
            for lane in self._lanes:
                lane.close()

    @property
    def _busy(self) -> list[Future[None]]:
        return [future for lane in self._lanes for future in lane.busy]

    def _feed(self, until_idle: bool) -> None:
        for lane in self._lanes:
            try:
                lane.feed(thoroughly=all(each.done() for each in self._busy))
            except (Refusal, OSError) as trouble:  # a locked database or a full disk may pass
                if until_idle:
                    raise
                log.error("store_unavailable", detail=str(trouble))
                self._stopping.wait(1)
