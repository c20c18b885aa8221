"""Binding a port before any thread starts, so that a clash is a refusal and not a dead thread."""

import socket

from gateway.errors import Refusal


def listen(host: str, port: int, section: str) -> socket.socket:
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise Refusal("port_unavailable", host=host, port=port, cause=error.strerror, section=section) from None
    # Connections inherit this. Without it, an answer that is written in two pieces waits 40 ms for the client's ACK.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def address_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
