"""How long each document must be kept. It is worked out each time from its form, its contracts and the holds."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from enum import StrEnum
from typing import Any

from sqlalchemy import and_, case, exists, false, or_
from sqlalchemy import select as select_columns
from sqlalchemy.orm import aliased
from sqlmodel import Session, col, func, select

from formcatalog.dates import YEARS
from formcatalog.terms import Term, parse_term
from gateway.archive.holds import Holds
from gateway.clock import moscow_date
from gateway.documents.search import Condition, Found, Search
from gateway.registry.catalog import StoredCatalog
from gateway.settings import Settings
from gateway.store.ids import day_of, first_id
from gateway.store.tables.archive import Contract
from gateway.store.tables.documents import Delivery, Document, DocumentContract
from gateway.store.term_start import TermStart, recorded_term_start

_DAYS = range(date(YEARS[0], 1, 1).toordinal(), date(YEARS[-1], 12, 31).toordinal())
_link = aliased(DocumentContract)
_LINKS = select(1).select_from(_link).where(_link.document_id == Document.id).correlate(Document)
_ENDS = _LINKS.outerjoin(Contract, col(Contract.id) == _link.contract)
_END = col(Contract.terminated_on)
_IS_LINKED, _HAS_RUNNING = exists(_LINKS), exists(_ENDS.where(_END.is_(None)))
_LAST_END = _ENDS.with_only_columns(func.max(_END)).scalar_subquery()
_MARKED_BY_AN_ACT = select(Document.id).where(col(Document.act).is_not(None)).correlate(None)  # has an index of its own


class Status(StrEnum):
    RETAINED = "retained"
    OPEN = "open"  # the term has no end yet
    HELD = "held"
    EXPIRED = "expired"
    DESTROYED = "destroyed"


@dataclass(frozen=True)
class Question:
    """Which documents an audit of retention asks about, and as of which date."""

    on: date
    status: Status | None = None
    expires: tuple[date, date] | None = None
    unlinked: bool = False


@dataclass(frozen=True)
class Standing:
    status: Status
    retain_until: date | None
    why: str | None  # why the term has no end: no_term, permanent, no_contract or contract_running


class Retention:
    """The terms as they stand in one transaction."""

    def __init__(
        self, session: Session, settings: Settings, on: date, unless_recorded: TermStart = TermStart.ACCEPTANCE
    ) -> None:
        """`unless_recorded` is how to count in a home of the first release, whose database does not say."""
        self.forms = StoredCatalog(session).numbered
        self.holds = Holds(session)
        self._session, self.on = session, on
        start = recorded_term_start(session) or unless_recorded
        self.from_new_year = start is TermStart.NEXT_YEAR or settings.archive.count_from_next_year
        self._terms = {number: parse_term(form.retention) for number, form in self.forms.items() if form.retention}

    def standings(self, found: Sequence[Found]) -> dict[str, Standing]:
        facts = self._facts().add_columns(col(Document.id)).where(col(Document.id).in_([each.id for each, _ in found]))
        documents = {each.id: each for each, _ in found}
        return {
            document_id: self._standing(moscow_date(documents[document_id].accepted_at), *rest)
            for *rest, document_id in self._session.connection().execute(facts)
        }

    def tally(self, search: Search) -> Counter[tuple[Status, int | None]]:
        """How many documents there are of each status and year of expiry."""
        facts = search.restrict(self._facts().add_columns(func.substr(Document.id, 1, 8).label("day"))).subquery()
        counts: Counter[tuple[Status, int | None]] = Counter()
        for *rest, day, count in self._session.connection().execute(
            select_columns(facts, func.count()).group_by(*facts.c)
        ):
            standing = self._standing(day_of(day), *rest)
            counts[standing.status, standing.retain_until.year if standing.retain_until else None] += count
        return counts

    def narrowed(self, search: Search, question: Question) -> Search:
        """The search, kept to the documents that answer the question.

        These are the rules of `_standing` again, written as spans of ids so that the database can use its indexes.
        """
        destroyed = col(Document.destroyed_at).is_not(None)
        also = [*search.also, destroyed if question.status is Status.DESTROYED else ~destroyed]
        also += [col(Document.id).in_(_MARKED_BY_AN_ACT)] if question.status is Status.DESTROYED else []
        spans = [question.expires] if question.expires else []
        if question.status is Status.HELD:
            also.append(self.holds.covering())
        elif question.status in (Status.RETAINED, Status.OPEN, Status.EXPIRED):
            also.append(~self.holds.covers())
        if question.status is Status.EXPIRED:
            spans.append((date.min, self.on - timedelta(days=1)))
        elif question.status is Status.RETAINED:
            also.append(self._ending(self.on, date.max) | self._under(lambda term: term.months is None))
        elif question.status is Status.OPEN:
            waiting = self._under(lambda term: term.from_termination) & (~_IS_LINKED | _HAS_RUNNING)
            also.append(waiting | col(Document.revision).not_in(self._terms))
        if question.unlinked:
            also += [self._under(lambda term: term.from_termination), ~_IS_LINKED]
        for first, last in spans:
            latest = max(
                (self._first_start(term, last + timedelta(days=1)) for term in self._ending_terms()), default=first
            )
            also += [self._ending(first, last), search.position < first_id(latest)]
        return replace(search, also=also)

    def count(self, search: Search, question: Question) -> int:
        query = self.narrowed(search, question).restrict(select(func.count()).select_from(Document).join(Delivery))
        return int(self._session.exec(query).one())

    def count_expired(self, search: Search) -> int:
        return self.count(search, Question(self.on, Status.EXPIRED))

    def _facts(self) -> Any:
        by_contracts = self._under(lambda term: term.from_termination)
        columns = {
            "revision": col(Document.revision),
            "destroyed": col(Document.destroyed_at).is_not(None),
            "held": self.holds.covers(),
            "running": case((by_contracts, _HAS_RUNNING), else_=false()),
            "last_end": case((by_contracts, _LAST_END)),
        }
        return (
            select_columns(*(each.label(name) for name, each in columns.items())).select_from(Document).join(Delivery)
        )

    def _standing(
        self, accepted: date, revision: int, destroyed: bool, held: bool, running: bool, last_end: date | None
    ) -> Standing:
        term, until, why = self._terms.get(revision), None, None
        if term is None:
            why = "no_term"
        elif term.from_termination and (running or not last_end):
            why = "contract_running" if running else "no_contract"
        elif not (until := self._last_day(term, max(accepted, last_end or accepted))):
            why = "permanent"
        if destroyed or held:
            return Standing(Status.DESTROYED if destroyed else Status.HELD, until, why)
        if until is None:
            return Standing(Status.RETAINED if why == "permanent" else Status.OPEN, None, why)
        return Standing(Status.EXPIRED if self.on > until else Status.RETAINED, until, None)

    def _last_day(self, term: Term, start: date) -> date | None:
        return term.last_day_from_new_year(start) if self.from_new_year else term.last_day(start)

    def _first_start(self, term: Term, ending_on: date) -> date:
        """The earliest start from which the term reaches `ending_on`."""
        index = bisect_left(_DAYS, ending_on, key=lambda day: self._last_day(term, date.fromordinal(day)) or date.max)
        return date.fromordinal(_DAYS.start + index)

    def _under(self, test: Callable[[Term], bool]) -> Condition:
        return col(Document.revision).in_([number for number, term in self._terms.items() if test(term)])

    def _ending_terms(self) -> set[Term]:
        return {term for term in self._terms.values() if term.months is not None}

    def _ending(self, first: date, last: date) -> Condition:
        """Tests that a document's term ends between these dates."""
        choices = []
        for term in self._ending_terms():
            earliest = self._first_start(term, first)
            beyond = self._first_start(term, last if last == date.max else last + timedelta(days=1))
            late_enough, conditions = col(Document.id) >= first_id(earliest), [col(Document.id) < first_id(beyond)]
            if term.from_termination:
                conditions += [~_HAS_RUNNING, beyond > _LAST_END, late_enough | (earliest <= _LAST_END)]
            else:
                conditions.append(late_enough)
            choices.append(and_(self._under(term.__eq__), *conditions))
        return or_(false(), *choices)
