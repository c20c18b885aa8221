"""Checks the channels and the queue."""

from collections.abc import Iterator

from gateway.channels.mail import Relay
from gateway.channels.table import CHANNELS
from gateway.home import Home
from gateway.operations.checks.finding import FAILED, OK, WARNING, Finding
from gateway.outbound.queue import backlog
from gateway.settings import MIB, RelaySettings


def check_relays(home: Home) -> Iterator[Finding]:
    relays: dict[RelaySettings, str] = {}  # channels with the same settings are checked once
    for channel, entry in CHANNELS.items():
        if isinstance(section := entry.settings(home.settings), RelaySettings):
            relays.setdefault(section, channel)
    for settings, channel in relays.items():
        if not (settings.host and settings.sender):
            yield Finding(FAILED, f"No relay is set for {channel}.", f"Set host and sender under [{channel}].")
            continue
        extensions = Relay(settings).probe()
        yield Finding(OK, f"{settings.host}:{settings.usual_port} answers.")
        if "dsn" not in extensions:
            yield Finding(
                WARNING, "It offers no DSN, so mail will seldom become `delivered`.", "Turn DSN on at the relay."
            )
        if (size := extensions.get("size", "")).isdigit() and 0 < int(size) < settings.max_message_mib * MIB:
            yield Finding(
                WARNING,
                f"It takes at most {size} bytes.",
                f"Set max_message_mib = {int(size) // MIB} under [{channel}].",
            )


def check_queue(home: Home) -> Iterator[Finding]:
    with home.reading() as session:
        state = backlog(session)
    if state.paused:
        yield Finding(WARNING, f"Sending is paused. {state.paused}", "edo queue resume")
    for each in state.waiting:
        yield Finding(WARNING, f"{each.deliveries} held up. {each.reason}", "See `edo queue list`.")
