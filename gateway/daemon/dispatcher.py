"""Feeding due deliveries to couriers. Each channel has its own, so a dead relay holds up no other."""

import threading
from collections import Counter
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

import structlog

from formcatalog.forms import Channel
from gateway.errors import Refusal
from gateway.exchange import queue
from gateway.exchange.dispatch import Courier
from gateway.home import Home
from gateway.registry.keyring import Vault

BATCH = 25
_SITE_COURIERS = 2
_POLL_SECONDS = 0.25
_GRACE_SECONDS = 5  # for a message in flight, when the daemon is told to stop
log = structlog.get_logger()


class _Lane:
    """One channel's couriers and the bounded set of deliveries in their hands."""

    def __init__(self, home: Home, vault: Vault, channel: Channel, stopping: threading.Event) -> None:
        count = _SITE_COURIERS if channel.is_site else home.settings.carrier(channel).connections
        self._home = home
        self._channel = channel
        self._threads = ThreadPoolExecutor(count, thread_name_prefix=channel)
        self._connected: set[Courier] = set()
        self.couriers = [Courier(home, vault, channel, stopping) for _ in range(count)]
        self.busy: dict[Future[None], tuple[Courier, list[str]]] = {}

    def feed(self) -> None:
        for finished in [each for each in self.busy if each.done()]:
            del self.busy[finished]
            finished.result()
        occupied = {courier for courier, _ in self.busy.values()}
        free = [courier for courier in self.couriers if courier not in occupied]
        if not free:
            return
        in_hand = [each for _, ids in self.busy.values() for each in ids]
        with self._home.reading() as session:
            due = queue.due(session, self._channel, self._home.clock.now(), BATCH * len(free), in_hand)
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
    def __init__(self, home: Home, vault: Vault, stopping: threading.Event) -> None:
        self._home = home
        self._stopping = stopping
        self._lanes = [_Lane(home, vault, channel, stopping) for channel in Channel]

    def run(self, *, until_idle: bool) -> Counter[str]:
        """Work until told to stop. Returns how many attempts ended in each way."""
        queue.wake_waiting(self._home)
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
            wait(self._busy, _GRACE_SECONDS)
            for lane in self._lanes:
                lane.close()
        return sum((courier.tally for lane in self._lanes for courier in lane.couriers), Counter())

    @property
    def _busy(self) -> list[Future[None]]:
        return [future for lane in self._lanes for future in lane.busy]

    def _feed(self, until_idle: bool) -> None:
        for lane in self._lanes:
            try:
                lane.feed()
            except (Refusal, OSError) as trouble:  # a locked database or a full disk may pass
                if until_idle:
                    raise
                log.error("store_unavailable", detail=str(trouble))
                self._stopping.wait(1)
