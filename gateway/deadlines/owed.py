"""What is owed and when: the bound forms, their rules and the calendar, multiplied out."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property

from sqlmodel import Session, col, select

from formcatalog.dates import Period
from formcatalog.due import DueDate
from formcatalog.forms import Form
from formcatalog.rules import Rule
from gateway.clock import moscow_date
from gateway.registry.catalog import StoredCatalog
from gateway.registry.schedule import Schedule, ends_at
from gateway.settings import Settings
from gateway.store.tables.deadlines import DeadlineEvent
from gateway.store.tables.journal import JournalEntry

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

    @cached_property
    def ends_at(self) -> datetime:
        return ends_at(self.rule, self.date.day)

    @property
    def identity(self) -> Identity:
        """It holds no date that a new calendar could move."""
        which = self.date.nominal if self.rule.has_several_dates else None
        return self.form.code, self.rule.name, str(self.occasion), which


class Ledger:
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
                yield from self._event_series(code, rule)
                continue
            # Wide enough for the longest count of working days to reach into the span.
            period = Period.of(max(first, self.opened_on)).plus(-rule.months_later - 2)
            period = max(period, only_period or period)
            while period <= (only_period or Period.of(last).plus(-rule.months_later + 6)):
                owed = [each for each in self._owed(code, name, rule, period) if each.date.day >= self.opened_on]
                if any(first <= each.date.day <= last for each in owed):
                    yield owed
                period = period.plus(1)

    def _event_series(self, code: str, bound: Rule) -> Iterator[list[Owed]]:
        events = [(self.schedule.rule(each.rule), each.day) for each in self._events]
        owed = [
            each
            for rule, day in events
            if bound.name in (rule.name, rule.replaces)
            for each in self._owed(code, bound.name, rule, day)
        ]
        # One register sent after two events answers both; a notice sent ahead answers one.
        yield from [owed] if bound.precedes_event else ([each] for each in owed)

    def _owed(self, code: str, bound_to: str, rule: Rule, occasion: Period | date) -> Iterator[Owed]:
        due = self.schedule.due(rule, occasion)
        for each in {each.day: each for each in due.dates}.values():
            form = self._catalog.in_force(code, each.day)
            if not form or self._role not in (form.sender, form.recipient):
                continue
            if form.deadline == bound_to or self._was_rebound_too_late(form, bound_to, occasion, each.day):
                yield Owed(form, rule, occasion, each, due.provisional)

    def _was_rebound_too_late(self, form: Form, old: str, occasion: Period | date, day: date) -> bool:
        """The new rule's dates for this month had passed under the old one, whose date therefore stands."""
        if not form.deadline or not isinstance(occasion, Period):
            return False
        new = self.schedule.rule(form.deadline)
        last = None if new.needs_event else max(self.schedule.due(new, occasion).days, default=None)
        then = self._catalog.in_force(form.code, last) if last and last < day else None
        return bool(then and then.deadline == old)
