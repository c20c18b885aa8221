"""Listing the obligations that a question is about."""

from bisect import insort
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from sqlmodel import Session, select

from formcatalog.dates import Period
from gateway.deadlines.judge import Judge
from gateway.deadlines.owed import Owed
from gateway.deadlines.standing import Obligation as Obligation
from gateway.deadlines.standing import Status as Status
from gateway.home import Home
from gateway.store.tables.documents import Delivery, Document
from gateway.text import printable

AHEAD = timedelta(days=45)
_FARTHEST_RULE = timedelta(days=9 * 366)  # m+99
_UNMET = (Status.UPCOMING, Status.DUE, Status.OVERDUE)


@dataclass(frozen=True)
class Selection:
    period: Period | None = None
    since: date | None = None
    until: date | None = None  # with no period: AHEAD of today
    form: str | None = None
    party: str | None = None
    status: Status | None = None
    met_by: Sequence[Document] | None = None


def obligations(home: Home, selection: Selection) -> list[Obligation]:
    return list(each_obligation(home, selection))


def each_obligation(home: Home, selection: Selection) -> Iterator[Obligation]:
    """In the order they fall due. Each series is judged only when its turn has come."""
    period, first, last = selection.period, date.min, home.clock.today() + AHEAD
    if period:
        first, last = period.first_day - _FARTHEST_RULE, period.last_day + _FARTHEST_RULE
    first, last = selection.since or first, selection.until or last
    with home.reading() as session:
        judge, forms_of_party = Judge(home, session), _forms_of(session, selection.party)
        wanted = [
            series
            for series in judge.ledger.series(first, last, selection.form and selection.form.upper(), period)
            if any(
                _concerns(selection, owed) and _could_match(selection, judge, forms_of_party, owed) for owed in series
            )
        ]
        judged: list[Obligation] = []
        for series in sorted(wanted, key=lambda each: min(map(_turn, each))):
            while judged and _turn(judged[0].owed) < min(map(_turn, series)):
                yield judged.pop(0)
            if selection.status in _UNMET and judge.is_plainly_met(series):
                continue
            for each in judge.judge(series):
                if first <= each.date.day <= last and _concerns(selection, each.owed) and _matches(selection, each):
                    insort(judged, each, key=lambda one: _turn(one.owed))
        yield from judged


def _turn(owed: Owed) -> tuple[datetime, str]:
    return owed.ends_at, owed.form.code


def _concerns(selection: Selection, owed: Owed) -> bool:
    if selection.met_by is not None and not any(
        each.form_code == owed.form.code and (owed.rule.needs_event or each.period == str(owed.period))
        for each in selection.met_by
    ):
        return False
    return selection.period in (None, owed.period) and (selection.form or owed.form.code).upper() == owed.form.code


def _matches(selection: Selection, obligation: Obligation) -> bool:
    if selection.met_by is not None and {each.id for each in selection.met_by}.isdisjoint(obligation.documents):
        return False
    of_party = not selection.party or selection.party.upper() in obligation.expected | obligation.met.keys()
    return of_party and selection.status in (None, obligation.status)


def _could_match(selection: Selection, judge: Judge, forms_of_party: set[str], owed: Owed) -> bool:
    """As far as can be told without judging it."""
    status, party = selection.status, (selection.party or "").upper()
    if party and owed.form.code not in forms_of_party and party not in judge.expected(owed):
        return False
    if status is None or status is Status.WAIVED:
        return status is None or owed.identity in judge.waivers
    return status not in (Status.UPCOMING, Status.DUE) or judge.now < owed.ends_at


def _forms_of(session: Session, party: str | None) -> set[str]:
    query = select(Document.form_code).join(Delivery).distinct()
    return set(session.exec(query.where(Delivery.party_code == printable(party).upper()))) if party else set()
