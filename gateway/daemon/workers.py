"""Sealing on every core. Threads would take turns at the GIL, so the queue is shared among forked processes.

Each works its own share of the deliveries with the same dispatcher. They tell the daemon what they did, and end
with it, however it ends.
"""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection

import structlog

from gateway import crash_record
from gateway.daemon.dispatcher import Dispatcher
from gateway.errors import REFUSALS, Refusal
from gateway.home import Home
from gateway.outbound.outcomes import attempts_made
from gateway.outbound.queue import Share
from gateway.pki.keyring import PrivateKeys

_MOST = 8
_REPORT_SECONDS = 0.5
log = structlog.get_logger()


class Workers:
    def __init__(self, home: Home, stopping: threading.Event, *, until_idle: bool) -> None:
        """Forks at once, which is safe only while the process has one thread and no open connection."""
        wanted = home.settings.gateway.processes or min(os.cpu_count() or 1, _MOST)
        self.share = Share(0, wanted if threading.active_count() == 1 else 1)
        self._stopping = stopping
        self._members: dict[multiprocessing.process.BaseProcess, Connection] = {}
        home.close()
        context = multiprocessing.get_context("fork")
        for index in range(1, self.share.count):
            ours, theirs = context.Pipe()
            inherited = [ours, *self._members.values()]
            member = context.Process(
                target=_work, args=(home, Share(index, self.share.count), until_idle, theirs, inherited)
            )
            member.start()
            theirs.close()
            self._members[member] = ours

    @contextmanager
    def working(self) -> Iterator[None]:
        """When the block ends, waits for them to run out of work; or, if the daemon is stopping, to stop."""
        listeners = [threading.Thread(target=self._listen, args=each) for each in self._members.items()]
        for line, listener in zip(self._members.values(), listeners, strict=True):
            line.send("begin")
            listener.start()
        try:
            yield
        except BaseException:
            self._stopping.set()
            raise
        finally:
            for listener in listeners:
                listener.join()
        if any(member.exitcode for member in self._members):
            raise Refusal("worker_failed", "A worker process ended abnormally; see the log. Start the daemon again.")

    def dismiss(self) -> None:
        for member, line in self._members.items():
            line.close()
            member.join()

    def _listen(self, member: multiprocessing.process.BaseProcess, line: Connection) -> None:
        with suppress(EOFError, OSError):
            while True:
                if line.poll(0.1):
                    attempts_made.update(line.recv())
                elif self._stopping.is_set():
                    with suppress(OSError):  # it has gone, but its last report may be unread
                        line.send("stop")
        member.join()
        if member.exitcode:  # its share would never be sent
            log.error("worker_ended", status=member.exitcode)
            self._stopping.set()


def _work(home: Home, share: Share, until_idle: bool, line: Connection, inherited: list[Connection]) -> None:
    for each in inherited:
        each.close()
    for number in (signal.SIGINT, signal.SIGTERM):  # the daemon passes these on
        signal.signal(number, signal.SIG_IGN)
    stopping, begun, reported, lock = threading.Event(), threading.Event(), attempts_made.copy(), threading.Lock()

    def report() -> None:
        with lock:
            if news := attempts_made.copy() - reported:
                reported.update(news)
                line.send(news)

    threading.Thread(target=_obey, args=(line, {"begin": begun, "stop": stopping}, report), daemon=True).start()
    begun.wait()
    try:
        with crash_record.recording(home.path / crash_record.FOLDER):
            Dispatcher(home, PrivateKeys(home), stopping, share).run(until_idle=until_idle)
    except (*REFUSALS, OSError) as trouble:
        log.error("store_unavailable", detail=str(trouble))
        raise SystemExit(1) from None
    finally:
        report()


def _obey(line: Connection, orders: dict[str, threading.Event], report: Callable[[], None]) -> None:
    try:
        while True:
            if line.poll(_REPORT_SECONDS):
                orders[line.recv()].set()
            report()
    except (EOFError, OSError):
        os._exit(0)  # the daemon is gone, and its successor must not find us still sending
