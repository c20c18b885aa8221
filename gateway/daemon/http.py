"""Serving a web application from a thread of the daemon."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn
from fastapi import FastAPI

from gateway.daemon.sockets import address_of, listen

_GRACE_SECONDS = 5


@contextmanager
def serving(app: FastAPI, host: str, port: int) -> Iterator[str]:
    """Yields the address served."""
    listener = listen(host, port, "http")
    config = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        server_header=False,
        lifespan="off",
        ws="none",
        proxy_headers=False,
        timeout_graceful_shutdown=_GRACE_SECONDS,
    )
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=([listener],), name="http")
    with listener:
        address = f"http://{address_of(listener)}"
        thread.start()
        try:
            yield address
        finally:
            server.should_exit = True
            thread.join()
