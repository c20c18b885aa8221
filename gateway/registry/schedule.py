"""The home's calendar and deadline rules: those that ship, with the operator's over them."""

import difflib
from dataclasses import asdict
from datetime import date, datetime, timedelta
from typing import Any

from sqlmodel import Session, select

from formcatalog.dates import Period
from formcatalog.due import Due, due, period_at
from formcatalog.rules import Rule, builtin_rules
from formcatalog.workdays import Calendar, Year, days_from
from gateway.clock import day_start
from gateway.errors import Refusal
from gateway.home import Home
from gateway.settings import Settings
from gateway.store.tables.deadlines import CalendarYear, DeadlineRule


class Schedule:
    """As it stood in one transaction."""

    def __init__(self, session: Session, settings: Settings) -> None:
        loaded = [Year.from_dict(row.number, row.days) for row in session.exec(select(CalendarYear))]
        self.calendar = Calendar(loaded, presidential_days_off=settings.calendar.presidential_days_off)
        added = [Rule(**row.rule) for row in session.exec(select(DeadlineRule))]
        self.rules = {rule.name: rule for rule in (*builtin_rules(), *added)}
        self._dues: dict[tuple[str, Period | date], Due] = {}
        self._periods: dict[tuple[str, date], Period] = {}

    def rule(self, name: str) -> Rule:
        if name not in self.rules:
            nearest = difflib.get_close_matches(name.lower(), self.rules, n=3)
            hint = f"Did you mean {' or '.join(nearest)}?" if nearest else "`edo deadline rules` shows the rules."
            raise Refusal("unknown_rule", f"There is no deadline rule {name}. {hint}")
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
            raise Refusal(
                "rule_exists",
                f"The rule {rule.name} exists, and past due dates rest on it. "
                "Add one under a new name, and bind the form to that from a date.",
            )
        change.record("rule.added", rule.name, DeadlineRule(name=rule.name, rule=asdict(rule)))


def import_years(home: Home, years: list[Year], *, dry_run: bool = False) -> list[dict[str, Any]]:
    """Says of each year which days it frees or takes back."""
    answers = []
    with home.change(dry_run=dry_run) as change:
        before = Schedule(change.session, home.settings).calendar
        after = Calendar(years, presidential_days_off=home.settings.calendar.presidential_days_off)
        for year in years:
            if changed := year != before.year(year.number):
                row = change.session.get(CalendarYear, year.number) or CalendarYear(number=year.number)
                row.days = year.as_dict()
                change.record("calendar.imported", str(year.number), row)
            was, now = (set(describe_year(each, year.number)["non_working"]) for each in (before, after))
            answers.append(
                {
                    "year": year.number,
                    "changed": changed,
                    "now_off": sorted(now - was),
                    "now_working": sorted(was - now),
                }
            )
    return answers


def describe_year(calendar: Calendar, number: int) -> dict[str, Any]:
    year, days = calendar.year(number), list(days_from(date(number, 1, 1), date(number, 12, 31)))
    return {
        "year": number,
        "provisional": year.provisional,
        "working_days": sum(map(calendar.is_working, days)),
        "non_working": [str(day) for day in days if not calendar.is_working(day)],
        "working_weekends": sorted(map(str, year.working)),
        "short": sorted(map(str, year.short)),
        "presidential": sorted(map(str, year.presidential)),
    }
