"""Mail and ASPMailer: one reusable connection to an SMTP relay."""

import asyncio
import socket
import ssl
from collections.abc import Sequence
from contextlib import suppress

from aiosmtplib import (
    SMTP,
    SMTPDataError,
    SMTPException,
    SMTPRecipientRefused,
    SMTPResponse,
    SMTPResponseException,
    SMTPStatus,
)

from gateway.channels.base import Interrupted, Outcome, Parcel, Result
from gateway.errors import Refusal
from gateway.settings import RelaySettings
from gateway.text import printable

_FAREWELL_SECONDS = 2
_CLOSING, _AUTH_REQUIRED = 421, 530
_LONGEST_REPLY = 1000


class _Stale(Exception):
    """A connection that was kept is no longer good."""


class Relay:
    def __init__(self, settings: RelaySettings) -> None:
        self._settings = settings
        self._name = f"{settings.host}:{settings.usual_port}"
        self._loop: asyncio.AbstractEventLoop | None = None
        self._client: SMTP | None = None
        self._is_between_messages = False
        self._sending: asyncio.Task[Outcome] | None = None

    def send(self, parcel: Parcel) -> Outcome:
        if not parcel.addresses:
            return Outcome(Result.FAILED, "No address is left to try.")
        message = b"".join(parcel.content)
        self._loop = self._loop or asyncio.new_event_loop()
        self._sending = self._loop.create_task(self._send(parcel, message))
        try:
            return self._loop.run_until_complete(self._sending)
        except asyncio.CancelledError:
            self._hang_up()
            raise Interrupted from None

    def probe(self) -> dict[str, str]:
        """Connect and log in, but send nothing. Returns the relay's extensions."""
        self._loop = asyncio.new_event_loop()
        try:
            return dict(self._loop.run_until_complete(self._live_client()).esmtp_extensions)
        except (SMTPException, OSError, ValueError) as error:
            raise Refusal("relay_unavailable", f"Cannot use the relay {self._name}: {_words(error)}") from None
        finally:
            self.rest()

    def rest(self) -> None:
        if loop := self._loop:
            loop.run_until_complete(self._say_goodbye())
            self._loop = None
            loop.close()

    def interrupt(self) -> None:
        if (loop := self._loop) and (sending := self._sending):
            with suppress(RuntimeError):  # the loop has just been closed
                loop.call_soon_threadsafe(sending.cancel)

    async def _send(self, parcel: Parcel, message: bytes) -> Outcome:
        if self._client and self._is_between_messages:
            # Straight on, without the round trip of an RSET. If the relay has hung up, nothing has been offered yet.
            with suppress(_Stale):
                return await self._attempt(self._client, parcel, message)
        try:
            client = await self._live_client()
        except (SMTPException, OSError, ValueError) as error:
            # Even a 5xx here, such as a wrong password, is about our settings and not about the document.
            self._hang_up()
            return Outcome(Result.DEFERRED, f"Cannot use the relay {self._name}: {_words(error)}", channel_is_down=True)
        return await self._attempt(client, parcel, message)

    async def _attempt(self, client: SMTP, parcel: Parcel, message: bytes) -> Outcome:
        limit = client.esmtp_extensions.get("size", "")
        if limit.isdigit() and 0 < int(limit) < len(message):
            return Outcome(Result.FAILED, f"The message has {len(message)} bytes; the relay's limit is {limit}.")
        try:
            async with asyncio.timeout(self._settings.timeout_seconds):  # one timer is cheaper than one to a command
                return await self._transact(client, parcel, message)
        except SMTPResponseException as refusal:
            await self._say_goodbye()
            return Outcome(Result.FAILED if _is_final(refusal) else Result.DEFERRED, _words(refusal))
        except (SMTPException, OSError) as error:
            self._hang_up()
            detail = f"Lost the relay {self._name}: {_words(error)}"
            return Outcome(Result.DEFERRED, detail, channel_is_down=isinstance(error, TimeoutError))

    async def _transact(self, client: SMTP, parcel: Parcel, message: bytes) -> Outcome:
        wants_reports = parcel.token and client.supports_extension("dsn")
        options = [f"SIZE={len(message)}"] if client.supports_extension("size") else []
        unchecked, self._is_between_messages = self._is_between_messages, False
        try:
            await client.mail(
                parcel.sender,
                options=options + (["RET=HDRS", f"ENVID={parcel.token}"] if wants_reports else []),
                timeout=None,
            )
        except (SMTPException, OSError):
            if not unchecked:
                raise
            self._hang_up()
            raise _Stale from None
        refusals: dict[str, SMTPResponseException] = {}
        for address in parcel.addresses:
            try:
                await client.rcpt(address, options=_report_options(address) if wants_reports else [], timeout=None)
            except SMTPRecipientRefused as refusal:
                if refusal.code == _CLOSING:
                    raise
                refusals[address] = refusal
        accepted = [address for address in parcel.addresses if address not in refusals]
        replies = [f"{address}: {_words(refusal)}" for address, refusal in refusals.items()]
        if accepted:
            reply = await self._data(client, message)
            replies.insert(0, _reply(reply.code, reply.message))
        return _outcome(accepted, refusals, "; ".join(replies))

    async def _data(self, client: SMTP, message: bytes) -> SMTPResponse:
        """As `client.data`, but without its two passes of regular expressions: our lines already end in CRLF."""
        reply = await client.execute_command(b"DATA", timeout=None)
        if reply.code == SMTPStatus.start_input and client.protocol:
            last_dot = message.rfind(b".") + 1  # base64 has none, so this is early on
            client.protocol.write(
                b"".join([message[:last_dot].replace(b"\n.", b"\n.."), memoryview(message)[last_dot:], b".\r\n"])
            )
            reply = await client.protocol.read_response()
            if reply.code == SMTPStatus.completed:
                self._is_between_messages = True
                return reply
        raise SMTPDataError(reply.code, reply.message)

    async def _live_client(self) -> SMTP:
        if self._client:
            # RSET clears a transaction that was refused, and finds out whether the relay has hung up.
            with suppress(SMTPException, OSError):
                await self._client.rset()
                return self._client
            self._hang_up()
        settings = self._settings
        self._client = client = SMTP(
            hostname=settings.host,
            port=settings.usual_port,
            local_hostname=socket.gethostname(),
            timeout=settings.timeout_seconds,
            use_tls=settings.tls == "implicit",
            start_tls=settings.tls == "starttls",  # True insists on it: there is no falling back to clear
            tls_context=None if settings.tls == "none" else _tls_context(settings),
        )
        await client.connect()
        if settings.username:
            await client.login(settings.username, settings.password.get_secret_value() if settings.password else "")
        if client.is_ehlo_or_helo_needed:
            try:
                await client.ehlo()
            except SMTPResponseException:
                await client.helo()
        return client

    async def _say_goodbye(self) -> None:
        if self._client:
            with suppress(SMTPException, OSError):
                await self._client.quit(timeout=_FAREWELL_SECONDS)
        self._hang_up()
        await asyncio.sleep(0)  # lets the transport close its socket

    def _hang_up(self) -> None:
        self._is_between_messages = False
        if client := self._client:
            self._client = None
            if client.transport:
                client.transport.abort()  # type: ignore[attr-defined]
            client.close()


def _report_options(address: str) -> list[str]:
    as_xtext = address.replace("+", "+2B").replace("=", "+3D")
    return ["NOTIFY=SUCCESS,FAILURE,DELAY", f"ORCPT=rfc822;{as_xtext}"]


def _tls_context(settings: RelaySettings) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=settings.ca_file)
    except OSError as error:
        raise Refusal(
            "bad_settings", f"The relay's ca_file {settings.ca_file} is unusable: {error.strerror}."
        ) from None


def _outcome(accepted: Sequence[str], refusals: dict[str, SMTPResponseException], detail: str) -> Outcome:
    refused = [address for address, refusal in refusals.items() if _is_final(refusal)]
    deferred = [address for address in refusals if address not in refused]
    result = Result.SENT if accepted else Result.DEFERRED if deferred else Result.FAILED
    return Outcome(result, detail, accepted, refused, deferred)


def _is_final(refusal: SMTPResponseException) -> bool:
    return 500 <= refusal.code < 600 and refusal.code != _AUTH_REQUIRED


def _words(error: Exception) -> str:
    if isinstance(error, SMTPResponseException):
        return _reply(error.code, error.message)
    return printable(str(error) or type(error).__name__)


def _reply(code: int, text: str) -> str:
    return printable(f"{code} {' '.join(text.split())}"[:_LONGEST_REPLY])
