"""Mail and ASPMailer: one reusable connection to an SMTP relay."""

import asyncio
import ssl
from collections.abc import Sequence
from contextlib import suppress

from aiosmtplib import (
    SMTP,
    SMTPDataError,
    SMTPException,
    SMTPRecipientRefused,
    SMTPResponseException,
    SMTPSenderRefused,
    SMTPStatus,
)
from aiosmtplib.protocol import SMTPProtocol

from gateway.channels.base import Interrupted, Outcome, Parcel, Result
from gateway.channels.relay_replies import Reply, Stage
from gateway.channels.relay_session import new_client, open_session
from gateway.errors import Refusal
from gateway.messages import Sentence, verbatim
from gateway.settings import RelaySettings
from gateway.text import printable
from signing.buffers import Buffer, chunks, gather

_FAREWELL_SECONDS = 2
_CLOSING = 421
_SESSION_ERRORS = (SMTPException, OSError, ValueError, Refusal)
_STAGES: dict[type, Stage] = {
    SMTPSenderRefused: Stage.MAIL,
    SMTPRecipientRefused: Stage.RCPT,
    SMTPDataError: Stage.DATA,
}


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
            return Outcome(Result.FAILED, Sentence("evidence.relay_no_address_left"))
        message = gather(parcel.content)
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
        except _SESSION_ERRORS as error:
            raise Refusal("relay_unavailable", relay=self._name, cause=_cause(error)) from None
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

    async def _send(self, parcel: Parcel, message: Buffer) -> Outcome:
        if self._client and self._is_between_messages:
            # This saves the round trip of an RSET. If the relay has hung up, MAIL fails before anything is offered.
            with suppress(_Stale):
                return await self._attempt(self._client, parcel, message)
        try:
            client = await self._live_client()
        except _SESSION_ERRORS as error:
            self._hang_up()
            if _needs_the_operator(error):
                return self._held(_cause(error))
            detail = Sentence("relay_unavailable", relay=self._name, cause=_cause(error))
            return Outcome(Result.DEFERRED, detail, channel_is_down=True)
        parcel.recheck()
        return await self._attempt(client, parcel, message)

    async def _attempt(self, client: SMTP, parcel: Parcel, message: Buffer) -> Outcome:
        limit = client.esmtp_extensions.get("size", "")
        if limit.isdigit() and 0 < int(limit) < len(message):
            return Outcome(Result.FAILED, Sentence("evidence.relay_size_limit", size=len(message), limit=int(limit)))
        skipped_login = client.supports_extension("auth") and not self._settings.username
        try:
            async with asyncio.timeout(self._settings.timeout_seconds):  # one timer is cheaper than one to a command
                return await self._transact(client, parcel, message, skipped_login)
        except SMTPResponseException as error:
            await self._say_goodbye()
            if (reply := _reply(error)).refuses_us(skipped_login=skipped_login):
                return self._held(str(reply))
            return Outcome(Result.FAILED if reply.is_permanent else Result.DEFERRED, verbatim(str(reply)))
        except (SMTPException, OSError) as error:
            self._hang_up()
            detail = Sentence("evidence.relay_lost", relay=self._name, cause=_cause(error))
            return Outcome(Result.DEFERRED, detail, channel_is_down=isinstance(error, TimeoutError))

    async def _transact(self, client: SMTP, parcel: Parcel, message: Buffer, skipped_login: bool) -> Outcome:
        token = parcel.token if client.supports_extension("dsn") else None
        await self._name_sender(client, parcel.sender, len(message), token)
        replies: dict[str, Reply] = {}  # by the address that was not taken
        of_us: dict[str, SMTPResponseException] = {}
        for address in parcel.addresses:
            try:
                await client.rcpt(address, options=_report_options(address) if token else [], timeout=None)
            except SMTPRecipientRefused as error:
                if error.code == _CLOSING:
                    raise
                replies[address] = _reply(error)
                if replies[address].refuses_us(skipped_login=skipped_login):
                    of_us[address] = error
            except (SMTPException, OSError) as error:
                raise next(iter(of_us.values()), error) from None  # some relays hang up once they have refused us
        accepted = [address for address in parcel.addresses if address not in replies]
        if of_us and not accepted:
            raise next(iter(of_us.values()))
        words = [str(await self._data(client, message))] if accepted else []
        words += [f"{address}: {reply}" for address, reply in replies.items()]
        refused = [address for address, reply in replies.items() if reply.is_permanent and address not in of_us]
        deferred = [address for address in replies if address not in refused]
        result = Result.SENT if accepted else Result.DEFERRED if deferred else Result.FAILED
        return Outcome(result, verbatim("; ".join(words)), accepted, refused, deferred)

    async def _name_sender(self, client: SMTP, sender: str, size: int, token: str | None) -> None:
        options = [f"SIZE={size}"] if client.supports_extension("size") else []
        was_kept, self._is_between_messages = self._is_between_messages, False
        try:
            await client.mail(sender, options=options + (["RET=HDRS", f"ENVID={token}"] if token else []), timeout=None)
        except (SMTPException, OSError):
            if not was_kept:
                raise
            self._hang_up()
            raise _Stale from None

    async def _data(self, client: SMTP, message: Buffer) -> Reply:
        """As `client.data`, but without its two passes of regular expressions: our lines already end in CRLF."""
        response = await client.execute_command(b"DATA", timeout=None)
        if response.code == SMTPStatus.start_input and client.protocol:
            writing = asyncio.create_task(_write_message(client.protocol, message))
            try:
                response = await client.protocol.read_response()  # a refusal may come before the end
            finally:
                is_cut_short = writing.cancel()
            if is_cut_short:
                self._hang_up()
            elif response.code == SMTPStatus.completed:
                self._is_between_messages = True
                return Reply(Stage.DATA, response.code, response.message)
        raise SMTPDataError(response.code, response.message)

    async def _live_client(self) -> SMTP:
        if self._client:
            # RSET clears a transaction that was refused, and finds out whether the relay has hung up.
            with suppress(SMTPException, OSError):
                await self._client.rset()
                return self._client
            self._hang_up()
        self._client = client = new_client(self._settings)
        await open_session(client, self._settings)
        return client

    def _held(self, cause: Sentence | str) -> Outcome:
        detail = Sentence("evidence.relay_refuses_us", relay=self._name, cause=cause)
        return Outcome(Result.HELD, detail, channel_is_down=True)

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


async def _write_message(protocol: SMTPProtocol, message: Buffer) -> None:
    """Each chunk waits until the relay has taken the one before. If this fails, the reader of the reply says why."""
    left, starts_a_line = len(message), True
    try:
        for chunk in chunks(message):
            await protocol._drain_helper()
            left -= len(chunk)
            last_dot = chunk.rfind(b".") + 1  # base64 has none, so this is early on
            first_dot = b"." if starts_a_line and chunk.startswith(b".") else b""
            stuffed = first_dot, chunk[:last_dot].replace(b"\n.", b"\n.."), memoryview(chunk)[last_dot:]
            protocol.write(b"".join([*stuffed, b"" if left else b".\r\n"]))
            starts_a_line = chunk.endswith(b"\n")
    except OSError:
        if protocol.transport:
            protocol.transport.abort()  # type: ignore[attr-defined]


def _report_options(address: str) -> Sequence[str]:
    as_xtext = address.replace("+", "+2B").replace("=", "+3D")
    return ["NOTIFY=SUCCESS,FAILURE,DELAY", f"ORCPT=rfc822;{as_xtext}"]


def _needs_the_operator(error: Exception) -> bool:
    """Whether a session failed for a cause that waiting will not cure."""
    if isinstance(error, SMTPResponseException):
        return _reply(error).refuses_us()
    return isinstance(error, Refusal) or isinstance(error.__cause__ or error, ssl.SSLCertVerificationError)


def _reply(error: SMTPResponseException) -> Reply:
    return Reply(_STAGES.get(type(error), Stage.SESSION), error.code, error.message)


def _cause(error: Exception) -> Sentence | str:
    if isinstance(error, SMTPResponseException):
        return str(_reply(error))
    return error.sentence if isinstance(error, Refusal) else printable(str(error) or type(error).__name__)
