"""Checks the channels and the queue."""

from collections.abc import Iterator

from gateway.channels.mail import Relay
from gateway.channels.table import CHANNELS
from gateway.home import Home
from gateway.messages import Sentence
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
            problem = Sentence("warning.no_relay_for", channel=channel)
            yield Finding(FAILED, problem, Sentence("phrase.set_relay", channel=channel))
            continue
        extensions = Relay(settings).probe()
        yield Finding(OK, Sentence("phrase.relay_answers", host=settings.host, port=settings.usual_port))
        if "dsn" not in extensions:
            yield Finding(WARNING, Sentence("warning.no_dsn"), Sentence("phrase.turn_dsn_on"))
        if (size := extensions.get("size", "")).isdigit() and 0 < int(size) < settings.max_message_mib * MIB:
            remedy = Sentence("phrase.set_message_limit", limit=int(size) // MIB, channel=channel)
            yield Finding(WARNING, Sentence("warning.relay_takes_less", size=size), remedy)


def check_queue(home: Home) -> Iterator[Finding]:
    with home.reading() as session:
        state = backlog(session)
    if state.paused:
        yield Finding(WARNING, Sentence("phrase.sending_paused", reason=state.paused), "edo queue resume")
    for each in state.waiting:
        problem = Sentence("warning.deliveries_wait", count=each.deliveries, reason=each.reason)
        yield Finding(FAILED if each.reason.id == "phrase.channel_held" else WARNING, problem, "edo queue list")
