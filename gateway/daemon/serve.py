"""Starting the daemon's parts, and stopping them cleanly."""

import fcntl
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field

import structlog

from formcatalog.forms import Channel
from gateway import crash_record
from gateway.daemon.crashes import account_for_crashes
from gateway.daemon.dispatcher import Dispatcher
from gateway.daemon.periodic import Runner, run_around, scheduled
from gateway.daemon.tasks import periodic_tasks
from gateway.daemon.workers import Sending, Workers
from gateway.errors import Refusal
from gateway.home import Home
from gateway.inbound.receiver import Receiver
from gateway.outbound import queue
from gateway.outbound.outcomes import attempts_made
from gateway.pki.keyring import PrivateKeys
from gateway.registry.roles import require_own_role
from gateway.results import INLINE
from gateway.store.label import is_labelled, require_label

LONGEST_STOP_SECONDS = 40
log = structlog.get_logger()


@dataclass(frozen=True)
class Summary:
    """What one run of the daemon did, and what it left in the queue."""

    sent: int
    published: int
    failed: int
    backlog: queue.Backlog = field(metadata=INLINE)


def serve(home: Home, *, until_idle: bool = False, started: Callable[[str], None] = lambda site: None) -> Summary:
    """Run until SIGTERM or SIGINT, or with `until_idle` until nothing is due."""
    home = home.acting_as("daemon")
    with home.reading() as session:
        require_own_role(session, home.settings)
    _require_own_storage(home)
    before = attempts_made.copy()
    with ExitStack() as running:
        if not home.database.is_shared:
            running.enter_context(_sole_daemon(home))
        stopping = running.enter_context(_stop_on_signal())
        send = _sending(home, until_idle)
        workers = running.enter_context(closing(Workers(home, stopping, send)))
        account_for_crashes(home, home.path / crash_record.FOLDER)
        running.enter_context(crash_record.recording(home.path / crash_record.FOLDER))
        queue.wake_waiting(home)
        private_keys = PrivateKeys(home)
        runner = Runner(home, periodic_tasks(home, private_keys, once=until_idle), once=until_idle)
        if not until_idle:
            started(_start_listeners(home, private_keys, running))
        local_tasks = [each for each in runner.tasks if each.on_every_node or not home.database.is_shared]
        with (run_around if until_idle else scheduled)(runner, local_tasks):
            if home.database.is_shared:
                from gateway.daemon.cluster import Node

                Node(home, private_keys, stopping, workers.share, runner).run(until_idle, workers.working())
            else:
                with workers.working():
                    send(private_keys, stopping, workers.share)
        runner.save()
    log.info("stopped")
    made = attempts_made - before
    tally = {name: sum(made[channel, name] for channel in Channel) for name in ("sent", "published", "failed")}
    with home.reading() as session:
        return Summary(**tally, backlog=queue.backlog(session))


def _sending(home: Home, until_idle: bool) -> Sending:
    if not home.database.is_shared:
        return lambda keys, stopping, share: Dispatcher(home, keys, stopping, share).run(until_idle=until_idle)
    from gateway.daemon.cluster import Node

    no_tasks = Runner(home, [], once=until_idle)
    return lambda keys, stopping, share: Node(home, keys, stopping, share, no_tasks).run(until_idle, nullcontext())


def _require_own_storage(home: Home) -> None:
    with home.reading() as session:
        try:
            if is_labelled(session, home.blobs):
                return
        except Refusal:  # a bucket that is down may come back
            return
        require_label(session, home.blobs)


def _start_listeners(home: Home, private_keys: PrivateKeys, running: ExitStack) -> str:
    # Imported here: a run that only empties the queue should not wait for FastAPI to load.
    from gateway.daemon.http import serving
    from gateway.daemon.listener import listening
    from gateway.web.app import create_app

    if home.settings.inbound.port is not None:
        log.info("listening", mail=running.enter_context(listening(Receiver(home, private_keys))))
    http = home.settings.http
    if http.inner_port is not None:
        log.info(
            "listening", console=running.enter_context(serving(create_app(home), http.inner_host, http.inner_port))
        )
    outer = create_app(home, admits_staff=http.inner_port is None)
    address = running.enter_context(serving(outer, http.host, http.port))
    log.info("listening", site=address)
    return address


@contextmanager
def _sole_daemon(home: Home) -> Iterator[None]:
    with (home.path / "daemon.lock").open("w") as lock:
        for _ in range(20):  # the workers of a daemon that was just killed take a moment to follow it
            with suppress(BlockingIOError):
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            time.sleep(0.05)
        else:
            raise Refusal("daemon_running", path=home.path)
        yield


@contextmanager
def _stop_on_signal() -> Iterator[threading.Event]:
    stopping, stopped = threading.Event(), threading.Event()

    def stop(*_: object) -> None:
        # From a thread: the handler may interrupt this very event's `wait` while it holds the event's lock.
        threading.Thread(target=stop_in_time, daemon=True).start()

    def stop_in_time() -> None:
        stopping.set()
        if not stopped.wait(LONGEST_STOP_SECONDS):  # a store hangs; ending abruptly loses nothing
            log.error("stop_forced")
            os._exit(1)

    signals = (signal.SIGTERM, signal.SIGINT) if threading.current_thread() is threading.main_thread() else ()
    before = {number: signal.signal(number, stop) for number in signals}
    try:
        yield stopping
    finally:
        stopped.set()
        for number, handler in before.items():
            signal.signal(number, handler)
