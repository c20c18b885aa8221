"""A real SMTP server on loopback that keeps what it is given."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from aiosmtpd.smtp import SMTP

from gateway.daemon.listener import serving_in_thread
from gateway.daemon.sockets import listen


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
        with listen("127.0.0.1", self.port, "mail") as listener:
            self.port = listener.getsockname()[1]
            with serving_in_thread(lambda: SMTP(self, hostname="localhost", **options), listener, implicit_tls):
                yield
