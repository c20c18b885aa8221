"""Time-stamping our signatures. A service that is down or slow delays the stamp, never the document."""

import time
from datetime import datetime

import structlog

from gateway.errors import REFUSALS
from gateway.fetch import fetch
from gateway.settings import Settings
from signing.cms import timestamps

_SLOW_SECONDS = 1
_PAUSE_SECONDS = 60
log = structlog.get_logger()


class Stamper:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._paused_until = 0.0

    def stamp(self, signature: bytes) -> tuple[bytes, datetime]:
        return timestamps.stamp(signature, self._ask)

    def stamp_digest(self, digest_oid: str, digest: bytes) -> timestamps.Stamp:
        return timestamps.request_stamp(digest_oid, digest, self._ask)

    def stamp_if_quick(self, signature: bytes) -> tuple[bytes, datetime | None]:
        """The signature as it is, if there is no service or it has lately failed or been slow."""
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
