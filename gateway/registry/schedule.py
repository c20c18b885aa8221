"""The home's calendar and deadline rules: the built-in ones, and those that the operator has loaded."""

import difflib
from dataclasses import asdict
from datetime import date, datetime, timedelta

from sqlmodel import Session, select

from formcatalog.dates import Period
from formcatalog.due import Due, due, period_at
from formcatalog.rules import Rule, builtin_rules
from formcatalog.workdays import Calendar, Year
from gateway.clock import day_start
from gateway.errors import Refusal
from gateway.home import Home
from gateway.settings import Settings
from gateway.store.tables.deadlines import CalendarYear, DeadlineRule


class Schedule:
    """The calendar and the rules as they stood in one transaction."""

    def __init__(self, session: Session, settings: Settings) -> None:
        loaded = [Year.from_dict(row.number, row.days) for row in session.exec(select(CalendarYear))]
        self.calendar = Calendar(loaded, presidential_days_off=settings.calendar.presidential_days_off)
        added = [Rule(**row.rule) for row in session.exec(select(DeadlineRule))]
        self.rules = {rule.name: rule for rule in (*builtin_rules(), *added)}
        self._dues: dict[tuple[str, Period | date], Due] = {}
        self._periods: dict[tuple[str, date], Period] = {}

    def rule(self, name: str) -> Rule:
        if name not in self.rules:
            if nearest := difflib.get_close_matches(name.lower(), self.rules, n=3):
                raise Refusal("unknown_rule.near", rule=name, near=nearest)
            raise Refusal("unknown_rule", rule=name)
        return self.rules[name]

    def due(self, rule: Rule, occasion: Period | date) -> Due:
        if (rule.name, occasion) not in self._dues:
            self._dues[rule.name, occasion] = due(rule, self.calendar, occasion)
        return self._dues[rule.name, occasion]

    def period_at(self, rule: Rule, today: date) -> Period:
        if (rule.name, today) not in self._periods:
            self._periods[rule.name, today] = period_at(rule, self.calendar, today)
        return self._periods[rule.name, today]


def load_schedule(home: Home) -> Schedule:
    with home.reading() as session:
        return Schedule(session, home.settings)


def ends_at(rule: Rule, day: date) -> datetime:
    return day_start(day) + timedelta(hours=rule.hour or 24)


def add_rule(home: Home, rule: Rule) -> None:
    with home.change() as change:
        if rule.name in Schedule(change.session, home.settings).rules:
            raise Refusal("rule_exists", rule=rule.name)
        change.record("rule.added", rule.name, DeadlineRule(name=rule.name, rule=asdict(rule)))
