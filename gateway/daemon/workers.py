"""Sealing on every core. Python's threads cannot do that, so the daemon forks worker processes.

Each worker has its share of the connections, and reports its attempts to the daemon through a pipe. When the daemon
ends, even by SIGKILL, the pipe closes and the worker ends too.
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
from gateway.errors import Refusal, as_refusals
from gateway.home import Home
from gateway.outbound.outcomes import attempts_made
from gateway.outbound.queue import Share
from gateway.pki.keyring import PrivateKeys

Sending = Callable[[PrivateKeys, threading.Event, Share], None]  # what each worker does, until the event is set
_MOST_PROCESSES = 8
_REPORT_SECONDS = 0.5
log = structlog.get_logger()


class Workers:
    def __init__(self, home: Home, stopping: threading.Event, send: Sending) -> None:
        """Forks at once, which is safe only while the process has one thread and no open connection."""
        wanted = home.settings.gateway.processes or min(os.cpu_count() or 1, _MOST_PROCESSES)
        self.share = Share(0, wanted if threading.active_count() == 1 else 1)
        self._stopping = stopping
        self._workers: dict[multiprocessing.process.BaseProcess, Connection] = {}
        home.close()
        context = multiprocessing.get_context("fork")
        for index in range(1, self.share.count):
            ours, theirs = context.Pipe()
            inherited = [ours, *self._workers.values()]
            worker = context.Process(target=_work, args=(home, Share(index, self.share.count), send, theirs, inherited))
            worker.start()
            theirs.close()
            self._workers[worker] = ours

    @contextmanager
    def working(self) -> Iterator[None]:
        """Starts the workers. When the block ends, waits until they have run out of work or have stopped."""
        listeners = [threading.Thread(target=self._listen, args=each) for each in self._workers.items()]
        for pipe, listener in zip(self._workers.values(), listeners, strict=True):
            pipe.send("begin")
            listener.start()
        try:
            yield
        except BaseException:
            self._stopping.set()
            raise
        finally:
            for listener in listeners:
                listener.join()
        if any(worker.exitcode for worker in self._workers):
            raise Refusal("worker_failed")

    def close(self) -> None:
        for worker, pipe in self._workers.items():
            pipe.close()
            worker.join()

    def _listen(self, worker: multiprocessing.process.BaseProcess, pipe: Connection) -> None:
        with suppress(EOFError, OSError):
            while True:
                if pipe.poll(0.1):
                    attempts_made.update(pipe.recv())
                elif self._stopping.is_set():
                    with suppress(OSError):  # it has gone, but its last report may be unread
                        pipe.send("stop")
        worker.join()
        if worker.exitcode:  # its share would never be sent
            log.error("worker_ended", status=worker.exitcode)
            self._stopping.set()


def _work(home: Home, share: Share, send: Sending, pipe: Connection, inherited: list[Connection]) -> None:
    for each in inherited:
        each.close()
    for number in (signal.SIGINT, signal.SIGTERM):  # the daemon passes these on
        signal.signal(number, signal.SIG_IGN)
    stopping, begun, reported, lock = threading.Event(), threading.Event(), attempts_made.copy(), threading.Lock()

    def report() -> None:
        with lock:
            if unreported := attempts_made.copy() - reported:
                reported.update(unreported)
                pipe.send(unreported)

    threading.Thread(
        target=_follow_daemon, args=(pipe, {"begin": begun, "stop": stopping}, report), daemon=True
    ).start()
    begun.wait()
    try:
        with as_refusals(), crash_record.recording(home.path / crash_record.FOLDER):
            send(PrivateKeys(home), stopping, share)
    except (Refusal, OSError) as error:
        log.error("store_unavailable", detail=str(error))
        raise SystemExit(1) from None
    finally:
        report()


def _follow_daemon(pipe: Connection, events: dict[str, threading.Event], report: Callable[[], None]) -> None:
    try:
        while True:
            if pipe.poll(_REPORT_SECONDS):
                events[pipe.recv()].set()
            report()
    except (EOFError, OSError):
        os._exit(0)  # the daemon is gone, and its successor must not find us still sending
