"""Health, readiness and Prometheus metrics."""

import shutil
import threading
from collections.abc import Iterator

from fastapi import APIRouter, Response
from fastapi.responses import JSONResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from sqlmodel import col, func, select

from formcatalog.forms import Channel
from gateway.channels.base import Result
from gateway.deadlines.obligations import Status
from gateway.errors import Refusal
from gateway.home import Home
from gateway.operations.status import overview
from gateway.outbound.outcomes import attempts_made
from gateway.settings import MIB
from gateway.store.label import require_label
from gateway.store.tables.documents import Delivery
from gateway.web.access import Anyone, TheHome

health = APIRouter(include_in_schema=False)
metrics = APIRouter(include_in_schema=False)
_LEAST_FREE = 100 * MIB
_scraping = threading.Lock()


@health.get("/healthz")
def alive(caller: Anyone) -> dict[str, str]:
    return {"status": "ok"}


@health.get("/readyz")
def ready(home: TheHome, caller: Anyone) -> Response:
    """Whether a document could be accepted now."""
    try:
        with home.reading() as session:
            require_label(session, home.blobs)
        cause = "disk_full" if shutil.disk_usage(home.blobs.root).free < _LEAST_FREE else None
    except Refusal as refusal:
        cause = refusal.code
    except OSError:
        cause = "storage_unavailable"
    return JSONResponse({"status": cause or "ok"}, 503 if cause else 200)


@metrics.get("/metrics")
def scrape(home: TheHome, caller: Anyone) -> Response:
    with _scraping:
        return Response(generate_latest(_Collector(home)), media_type=CONTENT_TYPE_LATEST)


class _Collector:
    def __init__(self, home: Home) -> None:
        self._home = home

    def collect(self) -> Iterator[Metric]:
        yield from self._queue()
        attempts = CounterMetricFamily("edo_attempts", "Attempts by this daemon.", labels=["channel", "outcome"])
        for channel in Channel:
            for outcome in Result:
                attempts.add_metric([channel, outcome], attempts_made[channel, outcome])
        yield attempts
        found = overview(self._home)
        overdue = sum(each.status is Status.OVERDUE for each in found.deadlines)
        for name, text, value in (
            ("deadlines_overdue", "Obligations of the last 92 days that are overdue.", overdue),
            ("deadlines_due", "Obligations that are near and not met.", len(found.deadlines) - overdue),
            ("deliveries_failed", "Failed or rejected in the last 92 days, and not sent again.", len(found.failures)),
            (
                "deliveries_waiting",
                "Held up until the operator acts.",
                sum(each.deliveries for each in found.backlog.waiting),
            ),
            ("receipts_overdue", "Receipts that should have come.", len(found.unanswered)),
            ("quarantine_messages", "Messages in quarantine.", found.quarantined),
            ("sending_paused", "1 while sending is paused.", bool(found.backlog.paused)),
            ("disk_free_bytes", "Free space where files are stored.", shutil.disk_usage(self._home.blobs.root).free),
        ):
            yield GaugeMetricFamily(f"edo_{name}", text, value)
        expiry = GaugeMetricFamily(
            "edo_certificate_expiry_days", "To the first expiry that has no successor.", labels=["kind"]
        )
        for kind, days in {each.kind: each.days_left for each in reversed(found.certificates)}.items():
            expiry.add_metric([kind], days)
        yield expiry

    def _queue(self) -> Iterator[Metric]:
        query = select(Delivery.channel, func.count(), func.min(Delivery.queued_at))
        with self._home.reading() as session:
            rows = session.exec(query.where(col(Delivery.next_attempt_at).is_not(None)).group_by(Delivery.channel))
            queued = {
                channel: (count, (self._home.clock.now() - oldest).total_seconds()) for channel, count, oldest in rows
            }
        for index, (name, text) in enumerate(
            (("depth", "Deliveries in the queue."), ("age_seconds", "Age of the oldest."))
        ):
            family = GaugeMetricFamily(f"edo_queue_{name}", text, labels=["channel"])
            for channel in Channel:
                family.add_metric([channel], queued.get(channel, (0, 0))[index])
            yield family
