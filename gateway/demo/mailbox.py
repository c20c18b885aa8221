"""A real SMTP server on loopback that keeps what it is given."""

import asyncio
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from aiosmtpd.smtp import SMTP


@dataclass(frozen=True)
class Mail:
    sender: str
    addresses: list[str]
    content: bytes


class Mailbox:
    """An aiosmtpd handler."""

    def __init__(self) -> None:
        self.received: list[Mail] = []
        self.port = 0

    async def handle_DATA(self, server: Any, session: Any, envelope: Any) -> str:  # noqa: N802
        self.received.append(Mail(envelope.mail_from, list(envelope.rcpt_tos), envelope.original_content))
        return f"250 2.0.0 Ok: queued as {len(self.received)}"

    @contextmanager
    def listening(self, *, implicit_tls: Any = None, **options: Any) -> Iterator[None]:
        """Serve on `self.port`, or on a free port if it is 0. `options` go to aiosmtpd's SMTP."""
        loop = asyncio.new_event_loop()
        server = loop.run_until_complete(
            loop.create_server(
                lambda: SMTP(self, hostname="localhost", loop=loop, **options),
                "127.0.0.1",
                self.port,
                ssl=implicit_tls,
            )
        )
        self.port = server.sockets[0].getsockname()[1]
        thread = threading.Thread(target=loop.run_forever, name="mailbox", daemon=True)
        thread.start()
        try:
            yield
        finally:
            loop.call_soon_threadsafe(loop.stop)
            thread.join()
            server.close()
            loop.run_until_complete(_end_sessions())
            loop.close()


async def _end_sessions() -> None:
    sessions = asyncio.all_tasks() - {asyncio.current_task()}
    for session in sessions:
        session.cancel()
    await asyncio.gather(*sessions, return_exceptions=True)
