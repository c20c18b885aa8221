"""The daemon's life: take the lock, start the parts, stop them cleanly."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import structlog
from filelock import FileLock, Timeout

from gateway.daemon.chores import Chores, Stage
from gateway.daemon.dispatcher import Dispatcher
from gateway.errors import Refusal
from gateway.exchange import queue
from gateway.home import Home
from gateway.registry.keyring import Vault

log = structlog.get_logger()


def serve(
    home: Home, *, until_idle: bool = False, started: Callable[[str], None] = lambda site: None
) -> dict[str, Any]:
    """Run until SIGTERM or SIGINT, or with `until_idle` until nothing is due. Returns a summary."""
    home = home.acting_as("daemon")
    with ExitStack() as running:
        running.enter_context(_sole_daemon(home))
        stopping = running.enter_context(_stop_on_signal())
        home.blobs.sweep()
        vault = Vault(home)
        chores = Chores(home, vault, once=until_idle)
        if until_idle:
            chores.run_once(Stage.INTAKE)
        else:
            started(_start_listeners(home, vault, running))
            running.enter_context(chores.scheduled())
        tally = Dispatcher(home, vault, stopping).run(until_idle=until_idle)
        if until_idle and not stopping.is_set():
            chores.run_once(Stage.UPKEEP)
    log.info("stopped")
    with home.reading() as session:
        return {name: tally[name] for name in ("sent", "published", "failed")} | queue.backlog(session)


def _start_listeners(home: Home, vault: Vault, running: ExitStack) -> str:
    # Imported here: a run that only empties the queue should not wait for FastAPI to load.
    from gateway.daemon.http import serving
    from gateway.daemon.listener import listening
    from gateway.exchange.inbound.mailroom import Mailroom
    from gateway.web.app import create_app

    if home.settings.inbound.port is not None:
        log.info("listening", mail=running.enter_context(listening(Mailroom(home, vault))))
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
    lock = FileLock(home.path / "daemon.lock")
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise Refusal("daemon_running", f"A daemon is already running on {home.path}. Stop it first.") from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def _stop_on_signal() -> Iterator[threading.Event]:
    stopping = threading.Event()

    def stop(*_: object) -> None:
        # From a thread: the handler may interrupt this very event's `wait` while it holds the event's lock.
        threading.Thread(target=stopping.set).start()

    signals = (signal.SIGTERM, signal.SIGINT) if threading.current_thread() is threading.main_thread() else ()
    before = {number: signal.signal(number, stop) for number in signals}
    try:
        yield stopping
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
