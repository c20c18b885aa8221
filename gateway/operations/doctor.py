"""`edo doctor`: what would stop this home from working, and how to mend it."""

from collections.abc import Callable, Iterator

from gateway.errors import REFUSALS
from gateway.home import Home
from gateway.operations.checks import catalog, gost, incoming, keys, sending, settings, stamps, storage
from gateway.operations.checks.finding import FAILED, Finding


def examine(home: Home) -> Iterator[tuple[str, Finding]]:
    for name, (check, remedy) in _CHECKS.items():
        try:
            yield from ((name, each) for each in check(home))
        except (*REFUSALS, OSError) as trouble:
            yield name, Finding(FAILED, str(trouble), remedy)


_CHECKS: dict[str, tuple[Callable[[Home], Iterator[Finding]], str]] = {
    "settings": (settings.check_settings, "Run `edo init` again; it only adds what is missing."),
    "engine": (gost.check_engine, ""),
    "keys": (keys.check_keys, "Load the key again with `edo key add`."),
    "catalog": (catalog.check_catalog, ""),
    "relay": (sending.check_relays, "Check host, port, tls and the password under [mail]."),
    "incoming": (incoming.check_incoming, "Check [imap]."),
    "time-stamps": (stamps.check_stamps, "Check url under [timestamp]."),
    "disk": (storage.check_disk, "Check that this account can write to the home and to storage.url."),
    "calendar": (catalog.check_calendar, ""),
    "queue": (sending.check_queue, ""),
}
