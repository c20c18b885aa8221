"""Opening a session with an SMTP relay: connect, greet, start TLS and log in."""

import re
import socket
import ssl

from aiosmtplib import SMTP, SMTPException, SMTPResponseException

from gateway.errors import Refusal
from gateway.settings import RelaySettings

_FULL_NAME = re.compile(r"(?!localhost\.)([a-z0-9]([a-z0-9-]*[a-z0-9])?\.)+[a-z][a-z0-9-]*", re.IGNORECASE)
_PRIVATE_ENDINGS = (".localdomain", ".local", ".localhost")


def new_client(settings: RelaySettings) -> SMTP:
    return SMTP(
        hostname=settings.host,
        port=settings.usual_port,
        local_hostname="localhost",  # never sent; without one, aiosmtplib would wait for DNS
        timeout=settings.timeout_seconds,
        use_tls=settings.tls == "implicit",
        start_tls=False,
        tls_context=None if settings.tls == "none" else _tls_context(settings),
    )


async def open_session(client: SMTP, settings: RelaySettings) -> None:
    """Raises a Refusal if the relay lacks what the settings ask for. There is no falling back to clear."""
    await client.connect()
    name = settings.helo or helo_name(socket.gethostname(), client.get_transport_info("sockname")[0])
    await _greet(client, name)
    if settings.tls == "starttls":
        _require(client, "STARTTLS")
        await client.starttls()
        await _greet(client, name)
    if settings.username:
        _require(client, "AUTH")
        if not client.supported_auth_methods:
            raise Refusal("relay_unavailable.lacks", extension=["AUTH PLAIN", "LOGIN", "CRAM-MD5"])
        await client.login(settings.username, settings.password.get_secret_value() if settings.password else "")


def helo_name(host_name: str, address: str) -> str:
    """This machine's name if it is a full one, and otherwise its address as a literal (RFC 5321, 4.1.4)."""
    if _FULL_NAME.fullmatch(host_name) and not host_name.lower().endswith(_PRIVATE_ENDINGS):
        return host_name
    return f"[IPv6:{address.partition('%')[0]}]" if ":" in address else f"[{address}]"


async def _greet(client: SMTP, name: str) -> None:
    try:
        await client.ehlo(hostname=name)
    except SMTPResponseException as refusal:
        try:
            await client.helo(hostname=name)
        except SMTPException:
            raise refusal from None  # the relay may have hung up after it, and it says why


def _require(client: SMTP, extension: str) -> None:
    if not client.supports_extension(extension):
        raise Refusal("relay_unavailable.lacks", extension=extension)


def _tls_context(settings: RelaySettings) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=settings.ca_file)
    except OSError as error:
        raise Refusal("bad_settings.relay_ca_file", path=settings.ca_file, cause=error.strerror) from None
