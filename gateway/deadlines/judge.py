"""Whether an obligation is met. It is worked out from the deliveries, so a bounce reopens one by itself."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime

from sqlmodel import Session, col, select

from formcatalog.dates import Period
from formcatalog.forms import Role
from gateway.clock import day_start, moscow_date
from gateway.deadlines.departures import Departure, Departures, Enough
from gateway.deadlines.owed import Ledger, Owed
from gateway.deadlines.standing import Obligation, Status
from gateway.documents.editions import has_update_rules
from gateway.home import Home
from gateway.registry.groups import Groups
from gateway.store.tables.deadlines import Waiver


class Judge:
    def __init__(self, home: Home, session: Session) -> None:
        self.ledger = Ledger(session, home.settings)
        self.now = home.clock.now()
        self._warning_days = home.settings.deadlines.warn_working_days
        self._groups = Groups(session)
        self._departures = Departures(session)
        standing = session.exec(select(Waiver).where(col(Waiver.revoked_at).is_(None)))
        self.waivers = {(each.form_code, each.rule, each.occasion, each.nominal): each.reason for each in standing}

    def judge(self, series: Sequence[Owed]) -> Iterator[Obligation]:
        """Each date in turn takes the earliest document that fits it and that no earlier date has taken."""
        form, previous = series[0].form, None
        unused = self._documents(series)
        # A correction is the same document again, so it cannot answer another event. An update can.
        is_by_event = series[0].rule.needs_event and not form.daily
        firsts = self._departures.first_editions(form.code) if is_by_event and not has_update_rules(form) else {}
        for owed in series:
            obligation = Obligation(owed, Status.WAIVED, waiver=self.waivers.get(owed.identity))
            if not obligation.waiver:
                obligation.expected, days = self.expected(owed), self._days(owed, previous)
                for party in obligation.expected or list(unused):
                    if days:
                        met_by = _completing(unused[party], days)
                    else:
                        met_by, unused[party] = _take_first(unused[party], owed, previous, firsts)
                    if met_by:
                        obligation.met[party] = met_by
                if not obligation.expected:
                    obligation.met = dict(sorted(obligation.met.items(), key=lambda each: each[1])[:1])
                obligation.status = self._status(obligation)
            previous = owed
            yield obligation

    def is_plainly_met(self, series: Sequence[Owed]) -> bool:
        """Far quicker than judging it. False says nothing."""
        owed = series[0]
        is_simple = _enough_for(series) is Enough.FIRST and isinstance(owed.occasion, Period)
        return is_simple and self._departures.has_any(owed.form.code, owed.period)

    def expected(self, owed: Owed) -> set[str]:
        form = owed.form
        if not form.expected or form.is_public or Role.PARTICIPANT not in (form.sender, form.recipient):
            return set()
        return self._groups.members(form.expected, min(self.now, owed.ends_at))

    def _documents(self, series: Sequence[Owed]) -> dict[str, list[Departure]]:
        owed = series[0]
        code, occasion = owed.form.code, owed.occasion
        if isinstance(occasion, Period):
            return self._departures.by_party(code, period=occasion, enough=_enough_for(series))
        if owed.form.daily:
            return self._departures.by_party(code, period=owed.period, day=occasion)
        since = None if owed.rule.precedes_event else day_start(occasion)
        return self._departures.by_party(code, accepted_since=since, enough=_enough_for(series))

    def _days(self, owed: Owed, previous: Owed | None) -> list[date]:
        """For a daily form under a monthly rule: the days of the month before this date, since the date before it."""
        if not (owed.form.daily and isinstance(owed.occasion, Period)):
            return []
        since = previous.date.day if previous else date.min
        return [day for day in self.ledger.days_of(owed.form.code, owed.period) if since <= day < owed.date.day]

    def _status(self, obligation: Obligation) -> Status:
        owed = obligation.owed
        if obligation.met and not obligation.missing:
            return Status.MET if max(obligation.met.values()).at < owed.ends_at else Status.MET_LATE
        if self.now >= owed.ends_at:
            return Status.OVERDUE
        notice = 0 if owed.is_for_a_day else self._warning_days
        warned_from = (
            self.ledger.schedule.calendar.add_working_days(owed.date.day, -notice) if notice else owed.date.day
        )
        return Status.DUE if moscow_date(self.now) >= warned_from else Status.UPCOMING


def _enough_for(series: Sequence[Owed]) -> Enough:
    """A single date is met by the first document, or by the first of each party that is expected to have one."""
    if len(series) > 1 or series[0].form.daily:
        return Enough.ALL
    return Enough.FIRST_OF_EACH_PARTY if series[0].form.expected else Enough.FIRST


def _take_first(
    unused: Sequence[Departure], owed: Owed, previous: Owed | None, firsts: dict[str, str]
) -> tuple[Departure | None, list[Departure]]:
    """Returns the document that meets the date, and those that are left for later dates."""
    fitting = [each for each in unused if _fits(each, owed, previous)]
    if not fitting:
        return None, []
    taken = firsts.get(fitting[0].document_id, fitting[0].document_id)
    return fitting[0], [each for each in fitting if firsts.get(each.document_id, each.document_id) != taken]


def _fits(departure: Departure, owed: Owed, previous: Owed | None) -> bool:
    """An answer to an event is accepted on its day or later. Any other document goes after the date before."""
    not_before: datetime | None = previous.ends_at if previous else None
    if isinstance(owed.occasion, date) and not (owed.rule.precedes_event or owed.form.daily):
        if departure.accepted_at < day_start(owed.occasion):
            return False
        if previous and previous.occasion != owed.occasion:
            not_before = None
    return not_before is None or departure.at >= not_before


def _completing(departures: Sequence[Departure], days: Sequence[date]) -> Departure | None:
    """The document with which the last of the days was there."""
    missing = set(days)
    for each in departures:
        missing -= {each.day}
        if not missing:
            return each
    return None
