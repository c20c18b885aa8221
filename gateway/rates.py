"""Limits on how often things may happen."""

import threading
import time
from collections import OrderedDict, deque

_MOST_KEYS = 50_000


class RateLimit:
    """Counts events per key over a sliding window, in bounded memory."""

    def __init__(self, most: int, seconds: float) -> None:
        self._most, self._seconds = most, seconds
        self._events: OrderedDict[object, deque[float]] = OrderedDict()
        self._lock = threading.Lock()

    def take(self, key: object = None) -> float:
        """Count one event and return 0; or, if the limit is reached, the seconds until there is room."""
        with self._lock:
            now, events = time.monotonic(), self._events.setdefault(key, deque(maxlen=self._most))
            self._events.move_to_end(key)
            if len(self._events) > _MOST_KEYS:
                self._events.popitem(last=False)
            if len(events) == self._most and (wait := events[0] + self._seconds - now) > 0:
                return wait
            events.append(now)
            return 0

    def give_back(self, key: object) -> None:
        """Uncount the last event."""
        with self._lock:
            if events := self._events.get(key):
                events.pop()


class Pace:
    """Hands out evenly spaced turns to any number of threads."""

    def __init__(self, per_second: float | None) -> None:
        self._gap = 1 / per_second if per_second else 0
        self._next = 0.0
        self._lock = threading.Lock()

    def next_turn(self) -> float:
        """Takes a turn, and says in how many seconds it comes."""
        with self._lock:
            turn = max(now := time.monotonic(), self._next)
            self._next = turn + self._gap
        return turn - now
