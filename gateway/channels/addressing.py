"""From whom and to where a message goes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from gateway.errors import Refusal
from gateway.settings import RelaySettings, Settings
from gateway.store.tables.registry import Party

NO_MAILBOX = "edo@edo-gateway.invalid"  # a message that does not go by mail still needs a From


@dataclass(frozen=True)
class Heading:
    """What a sealed message says of its sender and its subject."""

    sender: str
    subject_template: str
    read_notice: bool = False


class Addressing(Protocol):
    def addresses(self, party: Party) -> list[str]:
        """Where the carrier takes the party's messages. Raises if the party has no such address."""

    def heading(self, settings: Settings) -> Heading:
        """Raises if the channel is not set up."""

    def server(self, settings: Settings, party_code: str | None) -> str:
        """Names the server that takes the party's messages. While it is down, the rest for it are not tried."""


@dataclass(frozen=True)
class ByMail:
    relay: Callable[[Settings], RelaySettings]

    def addresses(self, party: Party) -> list[str]:
        if not party.emails:
            raise Refusal("no_address.mail", party=party.code)
        return party.emails

    def heading(self, settings: Settings) -> Heading:
        relay = self.relay(settings)
        if not (relay.host and relay.sender):
            raise Refusal("no_relay")
        return Heading(relay.sender, relay.subject, relay.read_notice)

    def server(self, settings: Settings, party_code: str | None) -> str:
        return f"{self.relay(settings).host}:{self.relay(settings).usual_port}"


class ByWebService:
    def addresses(self, party: Party) -> list[str]:
        if not party.soap_url:
            raise Refusal("no_address.soap", party=party.code)
        return [party.soap_url]

    def heading(self, settings: Settings) -> Heading:
        return Heading(settings.mail.sender or NO_MAILBOX, settings.mail.subject)

    def server(self, settings: Settings, party_code: str | None) -> str:
        return f"the web service of {party_code}"
