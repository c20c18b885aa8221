"""A cheap SMTP sink on loopback, in a process of its own. It only counts messages."""

import multiprocessing
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_END = b"\r\n.\r\n"


@contextmanager
def sink() -> Iterator[tuple[int, Any]]:
    """Yields the port, and the shared count of messages taken."""
    taken = multiprocessing.Value("i", 0)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        process = multiprocessing.Process(target=_serve, args=(listener, taken), daemon=True)
        process.start()
        try:
            yield listener.getsockname()[1], taken
        finally:
            process.terminate()


def _serve(listener: socket.socket, taken: Any) -> None:
    while True:
        threading.Thread(target=_talk, args=(listener.accept()[0], taken), daemon=True).start()


def _talk(peer: socket.socket, taken: Any) -> None:
    with peer:
        peer.sendall(b"220 sink\r\n")
        while command := peer.recv(4096)[:4].upper():
            if command == b"DATA":
                peer.sendall(b"354 go on\r\n")
                tail = b""
                while tail != _END and (data := peer.recv(1 << 20)):
                    tail = (tail + data[-5:])[-5:]
                with taken.get_lock():
                    taken.value += tail == _END
            peer.sendall(b"221 bye\r\n" if command == b"QUIT" else b"250 ok\r\n")
