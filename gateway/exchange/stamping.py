"""Time-stamping our signatures. A service that is down or slow delays the stamp, never the document."""

import time
from collections.abc import Iterator
from datetime import datetime

import structlog
from sqlmodel import col, select

from gateway.channels.fetch import fetch
from gateway.errors import REFUSALS
from gateway.home import Home
from gateway.settings import Settings
from gateway.store.tables.keys import Signature
from signing import timestamps

_SLOW_SECONDS = 1
_PAUSE_SECONDS = 60
_PAGE = 50
_MOST_SECONDS = 30  # to one round of catching up
log = structlog.get_logger()


class Stamper:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._paused_until = 0.0

    def stamp(self, signature: bytes) -> tuple[bytes, datetime]:
        return timestamps.stamp(signature, self._ask)

    def stamp_if_quick(self, signature: bytes) -> tuple[bytes, datetime | None]:
        """The signature as it is, if there is no service or it has lately failed or dawdled."""
        started = time.monotonic()
        if not self._settings.timestamp.url or started < self._paused_until:
            return signature, None
        try:
            stamped = self.stamp(signature)
        except REFUSALS as refusal:
            log.warning("stamp_postponed", detail=refusal.message)
            self._paused_until = time.monotonic() + _PAUSE_SECONDS
            return signature, None
        if time.monotonic() - started > _SLOW_SECONDS:
            self._paused_until = time.monotonic() + _PAUSE_SECONDS
        return stamped

    def _ask(self, query: bytes) -> bytes:
        service = self._settings.timestamp
        headers = {"Content-Type": "application/timestamp-query"}
        url, seconds = service.url or "", service.timeout_seconds
        return fetch(self._settings, url, seconds=seconds, most_bytes=1 << 20, body=query, headers=headers)


def stamp_backlog(home: Home) -> None:
    """Stamp the signatures that went out without one."""
    stamper, deadline = Stamper(home.settings), time.monotonic() + _MOST_SECONDS
    for unstamped in _pages(home) if home.settings.timestamp.url else ():
        stamped = []
        try:
            for row in unstamped:
                if time.monotonic() > deadline:
                    return
                stamped.append((row, *stamper.stamp(row.der)))
        finally:
            _save(home, stamped)


def _pages(home: Home) -> Iterator[list[Signature]]:
    query = select(Signature).where(col(Signature.awaits_stamp)).order_by(col(Signature.signed_at).desc()).limit(_PAGE)
    while True:
        with home.reading() as session:
            page = list(session.exec(query))
        if not page:
            return
        yield page


def _save(home: Home, stamped: list[tuple[Signature, bytes, datetime]]) -> None:
    if not stamped:
        return
    with home.change() as change:
        for before, der, at in stamped:
            row = change.session.get_one(Signature, before.document_id)
            if row.der == before.der:
                row.der, row.stamped_at, row.awaits_stamp = der, at, False
                change.record("signature.stamped", row.document_id, row)
