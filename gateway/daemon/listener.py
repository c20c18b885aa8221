"""Taking mail in by SMTP or LMTP. It accepts only our own addresses, and so is never a relay."""

import asyncio
import socket
import ssl
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from tempfile import SpooledTemporaryFile
from typing import IO, Any

import structlog
from aiosmtpd.lmtp import LMTP
from aiosmtpd.smtp import SMTP, syntax

from gateway.daemon.sockets import address_of, listen
from gateway.errors import Refusal
from gateway.inbound.receiver import Receiver
from gateway.rates import RateLimit
from gateway.settings import MIB, InboundSettings
from gateway.store.files import chunks_of
from gateway.text import mail_address, printable
from signing.buffers import MOST_IN_MEMORY

_MOST_RECIPIENTS = 10
_MOST_CONNECTIONS = 50
_SILENCE_SECONDS = 120
_TOO_MUCH, _TOO_LONG = "552 Error: Too much mail data", "500 Line too long (see RFC5321 4.5.3.1.6)"
log = structlog.get_logger()


class _Handler:
    def __init__(self, receiver: Receiver) -> None:
        settings = receiver.home.settings
        own = (settings.mail.sender, settings.aspmailer.sender, *settings.inbound.addresses)
        self._own = {each.lower() for each in own if each}
        self._receiver = receiver
        self._protocol = settings.inbound.protocol
        self._most_bytes = int(settings.inbound.max_message_mib * MIB)
        self._rate = RateLimit(settings.inbound.max_per_minute, 60)

    async def handle_RCPT(self, server: Any, session: Any, envelope: Any, address: str, options: Any) -> str:  # noqa: N802
        if _plain(address) not in self._own:
            return "550 5.7.1 This gateway takes only its own mail"
        if len(envelope.rcpt_tos) >= _MOST_RECIPIENTS:
            return "452 4.5.3 Too many recipients"
        if not envelope.rcpt_tos and self._rate.take(session.peer[0]):
            return "451 4.7.0 Too many messages in a minute"
        envelope.rcpt_tos.append(address)
        return "250 2.1.5 OK"

    async def take_message(self, reader: asyncio.StreamReader, mail_from: str) -> str:
        """Returns the reply."""
        sender = "" if mail_from == "<>" else printable(mail_from)
        try:
            with SpooledTemporaryFile(MOST_IN_MEMORY) as message:
                if refusal := await _read_message(reader, message, self._most_bytes):
                    return refusal
                message.seek(0)
                stored = await asyncio.to_thread(self._receiver.store, chunks_of(message), self._protocol, sender)
        except Exception as error:  # anything but 4xx would make the sender give the message up
            log.error("message_not_stored", detail=str(error))
            return "451 4.3.0 Cannot store the message now"
        return f"250 2.0.0 Stored as {stored}"


async def _read_message(reader: asyncio.StreamReader, into: IO[bytes], most_bytes: int) -> str | None:
    """Returns the refusal, if there is one. It always reads to the closing dot, or the rest would pass for commands."""
    size, starts_a_line, refusal, failure = 0, True, None, None
    while True:
        try:
            line = await reader.readuntil(b"\r\n")
        except asyncio.LimitOverrunError as overrun:
            line, refusal = await reader.read(overrun.consumed), refusal or _TOO_LONG
        if starts_a_line and line == b".\r\n":
            break
        size, starts_a_line = size + len(line), line.endswith(b"\r\n")
        if size > most_bytes:
            refusal = refusal or _TOO_MUCH
        if not (refusal or failure):
            try:
                into.write(line.removeprefix(b"."))
            except OSError as error:
                failure = error
    if failure and not refusal:
        raise failure
    return refusal


def _plain(address: str) -> str:
    """With SMTPUTF8, a domain such as пример.рф may come in Cyrillic letters."""
    try:
        return mail_address(address).lower()
    except Refusal:
        return ""


@contextmanager
def listening(receiver: Receiver) -> Iterator[str]:
    """Yields the address served."""
    settings, handler, open_now = receiver.home.settings.inbound, _Handler(receiver), set()
    tls = _tls_context(settings)

    class Session(LMTP if settings.protocol == "lmtp" else SMTP):  # type: ignore[misc]
        line_length_limit = 1 << 16  # real mail breaks the standard's 1000

        def connection_made(self, transport: Any) -> None:
            super().connection_made(transport)
            open_now.add(self)
            if len(open_now) > _MOST_CONNECTIONS:
                transport.write(b"421 4.7.0 Too many connections\r\n")
                transport.close()

        def data_received(self, data: bytes) -> None:
            self._reset_timeout()  # aiosmtpd does this only after a command, which would cut off a slow message
            super().data_received(data)

        @syntax("DATA")
        async def smtp_DATA(self, arg: str) -> None:  # noqa: N802
            """aiosmtpd's own holds a message in memory, three times over."""
            if arg or not self.envelope.rcpt_tos:
                await super().smtp_DATA(arg)  # it says what is wrong
                return
            await self.push("354 End data with <CR><LF>.<CR><LF>")
            reply = await handler.take_message(self._reader, self.envelope.mail_from)
            replies = [reply] * (len(self.envelope.rcpt_tos) if settings.protocol == "lmtp" else 1)
            self._set_post_data_state()
            await self.push("\r\n".join(replies))

        def connection_lost(self, error: Exception | None) -> None:
            open_now.discard(self)
            super().connection_lost(error)

    def session() -> Any:
        limit = int(settings.max_message_mib * MIB)
        return Session(
            handler,
            data_size_limit=limit,
            enable_SMTPUTF8=True,
            hostname=socket.gethostname(),
            ident="edo",
            tls_context=tls,
            timeout=_SILENCE_SECONDS,
        )

    with listen(settings.host, settings.port or 0, "inbound") as listener, serving_in_thread(session, listener):
        yield address_of(listener)


@contextmanager
def serving_in_thread(
    protocol: Callable[[], Any], listener: socket.socket, tls: ssl.SSLContext | None = None
) -> Iterator[None]:
    loop = asyncio.new_event_loop()
    server = loop.run_until_complete(loop.create_server(protocol, sock=listener, ssl=tls))
    thread = threading.Thread(target=loop.run_forever, name="listener", daemon=True)
    thread.start()
    try:
        yield
    finally:
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        server.close()
        loop.run_until_complete(_end_sessions())
        loop.run_until_complete(loop.shutdown_default_executor())
        loop.close()


async def _end_sessions() -> None:
    sessions = asyncio.all_tasks() - {asyncio.current_task()}
    for session in sessions:
        session.cancel()
    await asyncio.gather(*sessions, return_exceptions=True)


def _tls_context(settings: InboundSettings) -> ssl.SSLContext | None:
    if not settings.tls_cert:
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(settings.tls_cert, settings.tls_key, password="")
    except OSError as error:
        raise Refusal("bad_settings.inbound_tls", cause=error.strerror) from None
    return context
