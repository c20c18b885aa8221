"""When documents went out or came in, as far as that is still proved."""

from collections import defaultdict
from datetime import date, datetime
from functools import cached_property
from typing import NamedTuple

from sqlmodel import Session, col, select

from formcatalog.dates import Period
from gateway.documents.search import Condition
from gateway.documents.sendings import WAS_RETRIED, proved_at, sendings_by_delivery
from gateway.store.tables.documents import VOID_STATES, Delivery, Document
from gateway.store.tables.journal import JournalEntry

ANYONE = ""  # in place of the party of a public document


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
        most: int | None = None,
    ) -> dict[str, list[Departure]]:
        """Earliest first."""
        wanted = [col(Document.form_code) == form_code]
        wanted += [col(Document.period) == str(period)] if period else []
        wanted += [col(Document.day) == day] if day else []
        wanted += [col(Document.accepted_at) >= accepted_since] if accepted_since else []
        columns = Delivery.out_at, Document.id, Delivery.party_code, Document.accepted_at, Document.day
        query = select(*columns).select_from(Delivery).join(Document).where(*wanted, ~WAS_RETRIED)  # type: ignore[call-overload]
        query = query.where(col(Delivery.state).not_in(VOID_STATES), col(Delivery.out_at).is_not(None))
        query = query.order_by(col(Delivery.out_at), col(Document.id)).limit(most)
        found = [Departure(*row) for row in self._session.connection().execute(query)]
        if form_code in self._retried_forms:
            found += self._of_retried(wanted)
        by_party = defaultdict(list)
        for each in sorted(found)[:most]:
            by_party[each.party or ANYONE].append(each)
        return by_party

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

    def _of_retried(self, wanted: list[Condition]) -> list[Departure]:
        rows = self._session.exec(select(Document, Delivery).join(Delivery).where(*wanted, WAS_RETRIED)).all()
        sendings = sendings_by_delivery(self._session, [delivery for _, delivery in rows])
        found = []
        for document, delivery in rows:
            by_its_state = None if delivery.state in VOID_STATES or delivery.next_attempt_at else delivery.out_at
            if at := proved_at(sendings[delivery.id]) or by_its_state:
                found.append(Departure(at, document.id, delivery.party_code, document.accepted_at, document.day))
        return found

    @cached_property
    def _retried_forms(self) -> set[str]:
        """Found by the journal's index, which saves a second pass over the documents of every other form."""
        retried = select(JournalEntry.subject).where(JournalEntry.action == "delivery.retried")
        return set(self._session.exec(select(Document.form_code).where(col(Document.id).in_(retried)).distinct()))
