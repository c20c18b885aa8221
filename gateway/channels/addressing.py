"""From whom and to where a message goes, by channel."""

from dataclasses import dataclass

from formcatalog.forms import Channel
from gateway.errors import Refusal
from gateway.settings import Settings
from gateway.store.tables.registry import Party

NO_MAILBOX = "edo@edo-gateway.invalid"  # a message that goes by SOAP still needs a From


@dataclass(frozen=True)
class Addressing:
    sender: str
    addresses: list[str]
    subject_template: str
    read_notice: bool


def addressing(settings: Settings, channel: Channel, party: Party) -> Addressing:
    relay = settings.relay(channel)
    if channel.is_mail and not (relay.host and relay.sender):
        raise Refusal("no_relay", "No relay is set up. Give host and sender in [mail] of edo.toml.")
    return Addressing(
        relay.sender or NO_MAILBOX, addresses_of(party, channel), relay.subject, relay.read_notice and channel.is_mail
    )


def addresses_of(party: Party, channel: Channel) -> list[str]:
    addresses, option = (party.emails, "--email") if channel.is_mail else ([party.soap_url or ""], "--soap-url")
    if not any(addresses):
        raise Refusal(
            "no_address",
            f"{party.code} has no address for the {channel} channel. Use `edo party update {party.code} {option}`.",
        )
    return addresses
