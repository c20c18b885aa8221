"""Checks the channels and the queue."""

from collections.abc import Iterator

from formcatalog.forms import Channel
from gateway.channels.mail import Relay
from gateway.home import Home
from gateway.operations.checks.finding import FAILED, OK, WARNING, Finding
from gateway.outbound.queue import backlog
from gateway.settings import MIB


def check_relays(home: Home) -> Iterator[Finding]:
    relays = {Channel.MAIL: home.settings.mail, Channel.ASPMAILER: home.settings.aspmailer}
    for channel, settings in list(relays.items())[: 1 if home.settings.mail == home.settings.aspmailer else 2]:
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
