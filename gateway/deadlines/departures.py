"""When documents went out or came in, as far as that is still proved."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date, datetime
from enum import Enum, auto
from functools import cache, cached_property
from typing import Any, NamedTuple

from sqlalchemy import bindparam
from sqlmodel import Session, col, func, select

from formcatalog.dates import Period
from gateway.documents.search import PAGE
from gateway.documents.sendings import WAS_RETRIED, proved_at, sendings_by_delivery
from gateway.store.tables.documents import VOID_STATES, Delivery, Document
from gateway.store.tables.journal import JournalEntry

ANYONE = ""  # in place of the party of a public document
_FILTERS = {
    "form": col(Document.form_code) == bindparam("form"),
    "period": col(Document.period) == bindparam("period"),
    "day": col(Document.day) == bindparam("day"),
    "accepted_since": col(Document.accepted_at) >= bindparam("accepted_since"),
}


class Enough(Enum):
    """Which departures decide a question. Reading no others is what makes an audit of many years quick."""

    ANY = auto()
    FIRST = auto()
    FIRST_OF_EACH_PARTY = auto()
    ALL = auto()


class Departure(NamedTuple):
    at: datetime
    document_id: str
    party: str | None
    accepted_at: datetime
    day: date | None


class Departures:
    """A delivery that was never retried says by itself when it went out. For the others, their sendings say."""

    def __init__(self, session: Session) -> None:
        self._session = session

    def by_party(
        self,
        form_code: str,
        *,
        period: Period | None = None,
        day: date | None = None,
        accepted_since: datetime | None = None,
        enough: Enough = Enough.ALL,
    ) -> dict[str, list[Departure]]:
        """Earliest first. It may give more than is `enough`."""
        given = {"form": form_code, "period": period and str(period), "day": day, "accepted_since": accepted_since}
        wanted = {name: value for name, value in given.items() if value}
        rows = self._session.connection().execute(_never_retried(tuple(wanted), enough), wanted).all()
        found = list(map(Departure._make, rows))
        retried = self._retried.get((form_code, str(period) if period else None), [])
        for start in range(0, len(retried), PAGE):
            found += self._of_retried(retried[start : start + PAGE], wanted)
        by_party = defaultdict(list)
        for each in sorted(found):
            by_party[each.party or ANYONE].append(each)
        return by_party

    def has_any(self, form_code: str, period: Period) -> bool:
        """Leaves out retried documents. It is quick, because it stops at the first that it finds."""
        wanted = {"form": form_code, "period": str(period)}
        return self._session.connection().execute(_never_retried(tuple(wanted), Enough.ANY), wanted).first() is not None

    def first_editions(self, form_code: str) -> dict[str, str]:
        """For each correction of the form, the id of the document with which its chain begins."""
        links = select(Document.id, Document.replaces).where(col(Document.replaces).is_not(None))
        before = {new: old or new for new, old in self._session.exec(links.where(Document.form_code == form_code))}
        firsts = {}
        for correction, first in before.items():
            while first in before:
                first = before[first]
            firsts[correction] = first
        return firsts

    def _of_retried(self, ids: list[str], wanted: Mapping[str, object]) -> list[Departure]:
        query = select(Document, Delivery).join(Delivery).where(col(Document.id).in_(ids), WAS_RETRIED)
        rows = self._session.exec(query.where(*(_FILTERS[each] for each in wanted)), params=wanted).all()
        sendings = sendings_by_delivery(self._session, [delivery for _, delivery in rows])
        found = []
        for document, delivery in rows:
            by_its_state = None if delivery.state in VOID_STATES or delivery.next_attempt_at else delivery.out_at
            if at := proved_at(sendings[delivery.id]) or by_its_state:
                found.append(Departure(at, document.id, delivery.party_code, document.accepted_at, document.day))
        return found

    @cached_property
    def _retried(self) -> dict[tuple[str, str | None], list[str]]:
        """The ids of retried documents, by form and period. Under the period None stand all those of the form.

        They are found by the journal's index, which saves a second pass over all the others.
        """
        retried = select(JournalEntry.subject).where(JournalEntry.action == "delivery.retried")
        query = select(Document.id, Document.form_code, Document.period).where(col(Document.id).in_(retried))
        found = defaultdict(list)
        for document_id, form_code, period in self._session.exec(query):
            for each in {period, None}:
                found[form_code, each].append(document_id)
        return found


@cache
def _never_retried(filters: tuple[str, ...], enough: Enough) -> Any:
    """An audit asks this for each form and month, and building the query takes longer than running it."""
    columns = Delivery.out_at, Document.id, Delivery.party_code, Document.accepted_at, Document.day
    query = select(*columns).select_from(Delivery).join(Document).where(~WAS_RETRIED)  # type: ignore[call-overload]
    query = query.where(*(_FILTERS[each] for each in filters), col(Delivery.out_at).is_not(None))
    query = query.where(*(col(Delivery.state) != each for each in sorted(VOID_STATES)))
    order = col(Delivery.out_at), col(Document.id)
    if enough is Enough.FIRST_OF_EACH_PARTY:
        place = func.row_number().over(partition_by=col(Delivery.party_code), order_by=order)
        *found, place = query.add_columns(place).subquery().c
        return select(*found).where(place == 1)
    if enough is Enough.FIRST:
        return query.order_by(*order).limit(1)
    return query.limit(1) if enough is Enough.ANY else query
