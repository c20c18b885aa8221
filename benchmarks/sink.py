"""A cheap SMTP sink on loopback, in a process of its own. It only counts messages, each after `delay` seconds."""

import ctypes
import multiprocessing
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_END = b"\r\n.\r\n"


class _Taken(ctypes.Structure):
    _fields_ = (("value", ctypes.c_int), ("at", ctypes.c_double))


@contextmanager
def sink(delay: float = 0) -> Iterator[tuple[int, Any]]:
    """Yields the port, and what it has taken: the count in `value`, and the `perf_counter` of the last in `at`."""
    taken = multiprocessing.Value(_Taken)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        process = multiprocessing.Process(target=_serve, args=(listener, taken, delay), daemon=True)
        process.start()
        try:
            yield listener.getsockname()[1], taken
        finally:
            process.terminate()


def _serve(listener: socket.socket, taken: Any, delay: float) -> None:
    while True:
        threading.Thread(target=_talk, args=(listener.accept()[0], taken, delay), daemon=True).start()


def _talk(peer: socket.socket, taken: Any, delay: float) -> None:
    with peer:
        peer.sendall(b"220 sink\r\n")
        while command := peer.recv(4096)[:4].upper():
            if command == b"DATA":
                peer.sendall(b"354 go on\r\n")
                tail = b""
                while tail != _END and (data := peer.recv(1 << 20)):
                    tail = (tail + data[-5:])[-5:]
                if delay:
                    time.sleep(delay)
                with taken.get_lock():
                    taken.value += tail == _END
                    taken.at = time.perf_counter()
            peer.sendall(b"221 bye\r\n" if command == b"QUIT" else b"250 ok\r\n")
