"""Ctrl-C. It usually just rolls back the transaction in hand; this is for the few steps that it must not cut."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def uninterrupted() -> Iterator[None]:
    """A Ctrl-C that comes during the block takes effect when the block has ended."""
    if threading.current_thread() is not threading.main_thread():  # Python interrupts no other thread
        yield
        return
    pressed: list[int] = []
    handler = signal.signal(signal.SIGINT, lambda number, _: pressed.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if pressed:
            signal.raise_signal(signal.SIGINT)
