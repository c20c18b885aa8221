"""The table of channels. All that differs from one channel to another is said here, and nowhere else."""

from collections.abc import Callable
from dataclasses import dataclass

from formcatalog.forms import Channel
from gateway.channels.addressing import Addressing, ByMail, ByWebService
from gateway.channels.base import Carrier
from gateway.channels.mail import Relay
from gateway.channels.site import Site
from gateway.channels.soap import WebService
from gateway.settings import CarrierSettings, RelaySettings, Settings


@dataclass(frozen=True)
class ChannelEntry:
    settings: Callable[[Settings], CarrierSettings]  # its connections, retries and largest message
    addressing: Addressing | None  # none: no message is sent, and the party fetches the document from the site
    carrier: Callable[[Settings], Carrier]
    max_per_second: Callable[[Settings], float | None] = lambda settings: None

    @property
    def publishes(self) -> bool:
        return self.addressing is None


def _mail(relay: Callable[[Settings], RelaySettings]) -> ChannelEntry:
    return ChannelEntry(
        settings=relay,
        addressing=ByMail(relay),
        carrier=lambda settings: Relay(relay(settings)),
        max_per_second=lambda settings: relay(settings).max_per_second,
    )


_SITE = ChannelEntry(settings=lambda _: CarrierSettings(), addressing=None, carrier=lambda _: Site())

CHANNELS: dict[str, ChannelEntry] = {
    Channel.MAIL: _mail(lambda settings: settings.mail),
    Channel.ASPMAILER: _mail(lambda settings: settings.aspmailer),
    Channel.SITE_PRIVATE: _SITE,
    Channel.SITE_PUBLIC: _SITE,
    Channel.SOAP: ChannelEntry(settings=lambda settings: settings.soap, addressing=ByWebService(), carrier=WebService),
}
