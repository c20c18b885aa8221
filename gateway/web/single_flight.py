"""Asking something that may hang, without hanging with it."""

import asyncio
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Generic, TypeVar

_T = TypeVar("_T")
_MOST_THREADS = 3


class SingleFlight(Generic[_T]):
    """Runs `work` in a thread of its own, and gives its result to all who ask meanwhile. For one event loop.

    A run may be stuck on a connection that will never answer, although a new one would. So after `stuck_seconds`
    another is started, but there are never more than three.
    """

    def __init__(self, work: Callable[[], _T], *, wait_seconds: float, stuck_seconds: float) -> None:
        self._work = work
        self._wait_seconds, self._stuck_seconds = wait_seconds, stuck_seconds
        self._runs: list[tuple[float, Future[_T]]] = []

    async def result(self) -> _T:
        """Raises TimeoutError if there is none in time."""
        now = time.monotonic()
        self._runs = [(began, run) for began, run in self._runs if not run.done()]
        if len(self._runs) < _MOST_THREADS and all(now - began > self._stuck_seconds for began, _ in self._runs):
            self._runs.append((now, self._start()))
        run = self._runs[-1][1]
        # Polled, because a callback for each request that gave up would pile up on a run that never ends.
        while not run.done():
            if (waited := time.monotonic() - now) > self._wait_seconds:
                raise TimeoutError
            await asyncio.sleep(min(0.002 + waited / 4, 0.05))
        return run.result()

    def _start(self) -> Future[_T]:
        run: Future[_T] = Future()

        def work() -> None:
            try:
                run.set_result(self._work())
            except Exception as error:
                run.set_exception(error)

        threading.Thread(target=work, name="single-flight", daemon=True).start()  # it must not hold up the exit
        return run
