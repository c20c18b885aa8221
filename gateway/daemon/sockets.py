"""Binding a port before any thread starts, so that a clash is a refusal and not a dead thread."""

import socket

from gateway.errors import Refusal


def listen(host: str, port: int, section: str) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise Refusal("port_unavailable", host=host, port=port, cause=error.strerror, section=section) from None


def address_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
