"""What is owed and when: the bound forms, their rules and the calendar, multiplied out."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cached_property

from sqlmodel import Session, col, select

from formcatalog.dates import Period
from formcatalog.due import DueDate
from formcatalog.forms import Form
from formcatalog.rules import Rule
from formcatalog.workdays import days_from
from gateway.clock import moscow_date
from gateway.registry.catalog import StoredCatalog
from gateway.registry.schedule import Schedule, ends_at
from gateway.settings import Settings
from gateway.store.tables.deadlines import DeadlineEvent
from gateway.store.tables.journal import JournalEntry

_HOLIDAYS = timedelta(days=45)  # how much holidays or the length of a month can add to a rule's usual span
Identity = tuple[str, str, str, date | None]  # form, rule, occasion, and which of several dates


@dataclass(frozen=True)
class Owed:
    form: Form
    rule: Rule
    occasion: Period | date
    date: DueDate
    provisional: bool

    @property
    def period(self) -> Period:
        return self.occasion if isinstance(self.occasion, Period) else Period.of(self.occasion)

    @property
    def is_for_a_day(self) -> bool:
        """For a daily form, each day is the event that a rule counts from."""
        return self.form.daily and self.rule.needs_event

    @cached_property
    def ends_at(self) -> datetime:
        return ends_at(self.rule, self.date.day)

    @property
    def identity(self) -> Identity:
        """Names the obligation for a waiver or an alert. A new calendar does not change it."""
        which = self.date.nominal if self.rule.has_several_dates else None
        return self.form.code, self.rule.name, str(self.occasion), which


class Ledger:
    """All that is owed from the day the home was made."""

    def __init__(self, session: Session, settings: Settings) -> None:
        self.schedule = Schedule(session, settings)
        self.opened_on = moscow_date(
            session.exec(select(JournalEntry.at).order_by(col(JournalEntry.seq)).limit(1)).one()
        )
        self._catalog = StoredCatalog(session)
        self._events = session.exec(select(DeadlineEvent).order_by(col(DeadlineEvent.day))).all()
        self._role = settings.gateway.role

    def series(
        self, first: date, last: date, only_form: str | None, only_period: Period | None
    ) -> Iterator[list[Owed]]:
        """Each list is the dates that one form's documents meet in turn. Some may lie outside `first` to `last`."""
        bindings = sorted({(form.code, form.deadline) for form in self._catalog.every_row() if form.deadline})
        for code, name in (each for each in bindings if only_form in (None, each[0])):
            rule = self.schedule.rule(name)
            if rule.needs_event:
                if events := self._event_series(code, rule):
                    yield events
                yield from self._day_series(code, rule, max(first, self.opened_on), last, only_period)
                continue
            # Wide enough for the longest count of working days to reach into the span.
            period = Period.of(max(first, self.opened_on)).plus(-rule.months_later - 2)
            period = max(period, only_period or period)
            while period <= (only_period or Period.of(last).plus(-rule.months_later + 6)):
                owed = [each for each in self._owed(code, name, rule, period) if each.date.day >= self.opened_on]
                if any(first <= each.date.day <= last for each in owed):
                    yield owed
                period = period.plus(1)

    def days_of(self, code: str, period: Period) -> list[date]:
        """The days of the month on which the form is in force as a daily one."""
        return [day for day in days_from(period.first_day, period.last_day) if self._is_daily(code, day)]

    def _is_daily(self, code: str, day: date) -> bool:
        form = self._catalog.in_force(code, day)
        return bool(form and form.daily)

    def _day_series(
        self, code: str, rule: Rule, first: date, last: date, only_period: Period | None
    ) -> Iterator[list[Owed]]:
        if not any(form.daily for form in self._catalog.every_row() if form.code == code):
            return
        due_dates = self.schedule.due(rule, self.opened_on).days
        reach = max((abs(day - self.opened_on) for day in due_dates), default=timedelta()) + _HOLIDAYS
        span = (only_period.first_day, only_period.last_day) if only_period else (first - reach, last + reach)
        for day in (each for each in days_from(*span) if self._is_daily(code, each)):
            owed = [each for each in self._owed(code, rule.name, rule, day) if each.date.day >= self.opened_on]
            if owed and owed[0].form.daily and any(first <= each.date.day <= last for each in owed):
                yield owed

    def _event_series(self, code: str, bound: Rule) -> list[Owed]:
        """All of a form's events make one series, because a document meets only one of them."""
        events = [(self.schedule.rule(each.rule), each.day) for each in self._events]
        return [
            each
            for rule, day in events
            if bound.name in (rule.name, rule.replaces)
            for each in self._owed(code, bound.name, rule, day)
            if not each.form.daily
        ]

    def _owed(self, code: str, bound_to: str, rule: Rule, occasion: Period | date) -> Iterator[Owed]:
        due = self.schedule.due(rule, occasion)
        for each in {each.day: each for each in due.dates}.values():
            form = self._catalog.in_force(code, each.day)
            if not form or self._role not in (form.sender, form.recipient):
                continue
            if form.deadline == bound_to or self._was_rebound_too_late(form, bound_to, occasion, each.day):
                yield Owed(form, rule, occasion, each, due.provisional)

    def _was_rebound_too_late(self, form: Form, old: str, occasion: Period | date, day: date) -> bool:
        """Whether the new rule's dates for the month had passed when the form was bound to it. Then the old stands."""
        if not form.deadline or not isinstance(occasion, Period):
            return False
        new = self.schedule.rule(form.deadline)
        last = None if new.needs_event else max(self.schedule.due(new, occasion).days, default=None)
        then = self._catalog.in_force(form.code, last) if last and last < day else None
        return bool(then and then.deadline == old)
