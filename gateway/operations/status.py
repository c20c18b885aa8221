"""Is anything wrong today? The console's first page and the metrics both ask here."""

from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from sqlalchemy import exists
from sqlalchemy.orm import aliased
from sqlmodel import col, select

from gateway.deadlines.obligations import Obligation, Selection, Status, obligations
from gateway.documents.search import PAGE, Found, Search, page
from gateway.home import Home
from gateway.inbound.confirmation import overdue_receipts
from gateway.operations.quarantine import count_quarantine
from gateway.outbound import queue
from gateway.registry.expiry import WARNING_DAYS, Expiry, expiries
from gateway.store.tables.documents import VOID_STATES, Delivery, Document, State

RECENT = timedelta(days=92)


@dataclass(frozen=True)
class Overview:
    deadlines: list[Obligation]  # overdue or near
    failures: list[Found]
    unanswered: list[Found]
    quarantined: int
    certificates: list[Expiry]  # all that have no successor
    backlog: queue.Backlog

    @property
    def expiring(self) -> list[Expiry]:
        return [each for each in self.certificates if each.days_left <= WARNING_DAYS[-1]]

    @property
    def any(self) -> bool:
        found = (self.deadlines, self.failures, self.unanswered, self.quarantined, self.expiring)
        return any((*found, self.backlog.paused, self.backlog.waiting))


def overview(home: Home) -> Overview:
    since = home.clock.today() - RECENT
    deadlines = [
        each for each in obligations(home, Selection(since=since)) if each.status in (Status.OVERDUE, Status.DUE)
    ]
    with home.reading() as session:
        unmended = [~_is_made_good()]
        failures = [
            found
            for state in (State.FAILED, State.REJECTED)
            for found in page(session, Search(state=state, since=since, also=unmended), PAGE)
        ]
        quarantined, backlog = count_quarantine(session), queue.backlog(session)
    return Overview(deadlines, failures, overdue_receipts(home), quarantined, expiries(home), backlog)


def _is_made_good() -> Any:
    """It was corrected, or the same file or file name was sent again to the same party."""
    later, its = aliased(Document), aliased(Delivery)
    return exists(
        select(its.id)
        .join(later, col(later.id) == its.document_id)
        .where(its.party_code == Delivery.party_code, its.document_id > Delivery.document_id)
        .where(later.form_code == Document.form_code, col(later.period).is_not_distinct_from(Document.period))
        .where(
            (later.replaces == Document.id) | (later.sha256 == Document.sha256) | (later.filename == Document.filename)
        )
        .where(col(its.state).not_in(VOID_STATES))
        .correlate(Document, Delivery)
    )
