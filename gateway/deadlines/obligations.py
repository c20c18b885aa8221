"""Whether each obligation is met. It is worked out from the deliveries, so a bounce reopens one by itself."""

from bisect import insort
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from enum import StrEnum
from functools import cached_property
from typing import Any

from sqlmodel import Session, col, select

from formcatalog.dates import Period
from formcatalog.due import DueDate
from formcatalog.forms import Role
from gateway.clock import day_start, iso, moscow_date
from gateway.deadlines.owed import Ledger, Owed
from gateway.home import Home
from gateway.registry.groups import Groups
from gateway.store.tables.deadlines import Waiver
from gateway.store.tables.documents import VOID_STATES, Delivery, Document
from gateway.text import printable

AHEAD = timedelta(days=45)
_FARTHEST_RULE = timedelta(days=9 * 366)  # m+99
_ANYONE = ""


class Status(StrEnum):
    UPCOMING = "upcoming"
    DUE = "due"
    MET = "met"
    MET_LATE = "met_late"
    OVERDUE = "overdue"
    WAIVED = "waived"


@dataclass(frozen=True)
class Selection:
    period: Period | None = None
    since: date | None = None
    until: date | None = None  # with no period: AHEAD of today
    form: str | None = None
    party: str | None = None
    status: Status | None = None
    met_by: Sequence[Document] | None = None


@dataclass
class Obligation:
    owed: Owed
    status: Status
    expected: set[str] = field(default_factory=set)  # empty: any one document meets it
    met: dict[str, tuple[datetime, str]] = field(default_factory=dict)  # party -> when, and by which document
    waiver: str | None = None

    @property
    def date(self) -> DueDate:
        return self.owed.date

    @property
    def missing(self) -> list[str]:
        return sorted(self.expected - self.met.keys())

    def as_dict(self) -> dict[str, Any]:
        owed, is_met = self.owed, self.status in (Status.MET, Status.MET_LATE)
        return {
            "due": str(self.date.day),
            "form": owed.form.code,
            "rule": owed.rule.name,
            "period": str(owed.period),
            "event": str(owed.occasion) if owed.rule.needs_event else None,
            "status": self.status,
            "nominal": str(self.date.nominal),
            "ends_at": iso(owed.ends_at),
            "provisional": owed.provisional,
            "met_at": iso(max(self.met.values())[0]) if is_met else None,
            "expected": len(self.expected),
            "missing": self.missing,
            "late": sorted(party for party, (at, _) in self.met.items() if party and at >= owed.ends_at),
            "documents": sorted(document_id for _, document_id in self.met.values()),
            "reason": self.waiver,
            "title": owed.form.title,
            "clause": owed.rule.clause,
            "explanation": self.date.reason,
        }


def obligations(home: Home, selection: Selection) -> list[Obligation]:
    return list(each_obligation(home, selection))


def each_obligation(home: Home, selection: Selection) -> Iterator[Obligation]:
    """In the order they fall due. Each series is judged only when its turn has come."""
    period, first, last = selection.period, date.min, home.clock.today() + AHEAD
    if period:
        first, last = period.first_day - _FARTHEST_RULE, period.last_day + _FARTHEST_RULE
    first, last = selection.since or first, selection.until or last
    with home.reading() as session:
        judge = _Judge(home, session, selection)
        wanted = [
            series
            for series in judge.ledger.series(first, last, selection.form and selection.form.upper(), period)
            if any(_concerns(selection, owed) and judge.could_match(owed) for owed in series)
        ]
        judged: list[Obligation] = []
        for series in sorted(wanted, key=lambda each: min(map(_turn, each))):
            while judged and _turn(judged[0].owed) < min(map(_turn, series)):
                yield judged.pop(0)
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
    if selection.met_by is not None and {each.id for each in selection.met_by}.isdisjoint(
        document_id for _, document_id in obligation.met.values()
    ):
        return False
    of_party = not selection.party or selection.party.upper() in obligation.expected | obligation.met.keys()
    return of_party and selection.status in (None, obligation.status)


class _Judge:
    def __init__(self, home: Home, session: Session, selection: Selection) -> None:
        self._selection = selection
        self.ledger = Ledger(session, home.settings)
        self._session = session
        self._now = home.clock.now()
        self._warning_days = home.settings.deadlines.warn_working_days
        self._groups = Groups(session)
        standing = session.exec(select(Waiver).where(col(Waiver.revoked_at).is_(None)))
        self._waivers = {(each.form_code, each.rule, each.occasion, each.nominal): each.reason for each in standing}

    def could_match(self, owed: Owed) -> bool:
        """As far as can be told without judging it."""
        status, party = self._selection.status, (self._selection.party or "").upper()
        if party and owed.form.code not in self._forms_of_party and party not in self._expected(owed):
            return False
        if status is None or status is Status.WAIVED:
            return status is None or owed.identity in self._waivers
        return status not in (Status.UPCOMING, Status.DUE) or self._now < owed.ends_at

    @cached_property
    def _forms_of_party(self) -> set[str]:
        query = select(Document.form_code).join(Delivery).distinct()
        return set(
            self._session.exec(query.where(Delivery.party_code == printable(self._selection.party or "").upper()))
        )

    def judge(self, series: list[Owed]) -> Iterator[Obligation]:
        """Each date takes the earliest unused document that went out after the date before it had passed."""
        unused, not_before = self._documents(series), None
        for owed in series:
            obligation = Obligation(owed, Status.WAIVED, waiver=self._waivers.get(owed.identity))
            if not obligation.waiver:
                obligation.expected = self._expected(owed)
                for party in obligation.expected or unused:
                    unused[party] = [each for each in unused[party] if not not_before or each[0] >= not_before]
                    if unused[party]:
                        obligation.met[party] = unused[party].pop(0)
                if not obligation.expected:
                    obligation.met = dict(sorted(obligation.met.items(), key=lambda each: each[1])[:1])
                obligation.status = self._status(obligation)
            not_before = owed.ends_at
            yield obligation

    def _expected(self, owed: Owed) -> set[str]:
        form = owed.form
        if not form.expected or form.is_public or Role.PARTICIPANT not in (form.sender, form.recipient):
            return set()
        return self._groups.members(form.expected, min(self._now, owed.ends_at))

    def _documents(self, series: list[Owed]) -> dict[str, list[tuple[datetime, str]]]:
        owed = series[0]
        query = select(Delivery.party_code, Delivery.out_at, Document.id).join(Document)
        query = query.where(Document.form_code == owed.form.code, col(Delivery.state).not_in(VOID_STATES))
        if isinstance(owed.occasion, Period):
            query = query.where(Document.period == str(owed.occasion))
        elif not owed.rule.precedes_event:
            query = query.where(Document.accepted_at >= day_start(owed.occasion))
        query = query.where(col(Delivery.out_at).is_not(None)).order_by(col(Delivery.out_at), col(Document.id))
        if len(series) == 1 and not owed.form.expected:  # the first to go out decides
            query = query.limit(1)
        by_party = defaultdict(list)
        for party, out_at, document_id in self._session.connection().execute(query):
            by_party[party or _ANYONE].append((out_at, document_id))
        return by_party

    def _status(self, obligation: Obligation) -> Status:
        owed = obligation.owed
        if obligation.met and not obligation.missing:
            return Status.MET if max(obligation.met.values())[0] < owed.ends_at else Status.MET_LATE
        if self._now >= owed.ends_at:
            return Status.OVERDUE
        warned_from = self.ledger.schedule.calendar.add_working_days(owed.date.day, -self._warning_days)
        return Status.DUE if moscow_date(self._now) >= warned_from else Status.UPCOMING
