"""`edo doctor`: what would stop this home from working, and how to mend it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from gateway.errors import REFUSALS, Refusal
from gateway.home import Home
from gateway.messages import Sentence
from gateway.operations.checks import (
    archive,
    catalog,
    gost,
    incoming,
    keys,
    periodic,
    sending,
    settings,
    stamps,
    storage,
)
from gateway.operations.checks.finding import FAILED, Finding
from gateway.results import INLINE


@dataclass(frozen=True)
class NamedFinding:
    name: str
    finding: Finding = field(metadata=INLINE)


@dataclass(frozen=True)
class Examination:
    ok: bool
    checks: list[NamedFinding]


def examine(open_home: Callable[[], Home]) -> Examination:
    """Takes the way to open the home, because a home that does not open is a finding too."""
    try:
        found = list(_findings(open_home()))
    except Refusal as refusal:
        found = [NamedFinding("settings", Finding(FAILED, refusal.sentence))]
    return Examination(all(each.finding.status != FAILED for each in found), found)


def _findings(home: Home) -> Iterator[NamedFinding]:
    for name, (check, remedy) in _CHECKS.items():
        try:
            yield from (NamedFinding(name, each) for each in check(home))
        except (*REFUSALS, OSError) as error:
            yield NamedFinding(name, Finding(FAILED, Refusal.of(error).sentence, remedy))


# Each check, with the remedy to show if it raises.
_CHECKS: dict[str, tuple[Callable[[Home], Iterator[Finding]], Sentence | str]] = {
    "settings": (settings.check_settings, Sentence("phrase.doctor_init_again")),
    "engine": (gost.check_engine, ""),
    "keys": (keys.check_keys, Sentence("phrase.doctor_load_key_again")),
    "catalog": (catalog.check_catalog, ""),
    "relay": (sending.check_relays, Sentence("phrase.doctor_check_relay")),
    "incoming": (incoming.check_incoming, Sentence("phrase.doctor_check_imap")),
    "time-stamps": (stamps.check_stamps, Sentence("phrase.doctor_check_stamp_url")),
    "disk": (storage.check_disk, Sentence("phrase.doctor_check_writable")),
    "archive": (archive.check_archive, ""),
    "calendar": (catalog.check_calendar, ""),
    "periodic": (periodic.check_periodic, ""),
    "queue": (sending.check_queue, ""),
}
