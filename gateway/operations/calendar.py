"""Showing the production calendar, and loading a year's decree."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from formcatalog.calendar_files import read_calendar
from formcatalog.workdays import Calendar, days_from
from gateway.home import Home
from gateway.messages import Sentence
from gateway.registry.schedule import Schedule, load_schedule
from gateway.store.tables.deadlines import CalendarYear

LARGEST_FILE_MIB = 4


@dataclass(frozen=True)
class YearView:
    year: int
    provisional: bool
    working_days: int
    non_working: Sequence[date]
    working_weekends: Sequence[date]
    short: Sequence[date]
    presidential: Sequence[date]
    warnings: Sequence[Sentence]


@dataclass(frozen=True)
class ImportedYear:
    year: int
    changed: bool
    now_off: Sequence[date]  # days that were working days before the import
    now_working: Sequence[date]


@dataclass(frozen=True)
class CalendarImport:
    years: Sequence[ImportedYear]
    warnings: Sequence[Sentence]


def show_year(home: Home, number: int) -> YearView:
    calendar = load_schedule(home).calendar
    year = calendar.year(number)
    return YearView(
        year=number,
        provisional=year.provisional,
        working_days=len(calendar.working_days(date(number, 1, 1), date(number, 12, 31))),
        non_working=sorted(_days_off(calendar, number)),
        working_weekends=sorted(year.working),
        short=sorted(year.short),
        presidential=sorted(year.presidential),
        warnings=[Sentence("warning.year_provisional", year=number)] if year.provisional else [],
    )


def import_calendar(home: Home, data: bytes, *, dry_run: bool = False) -> CalendarImport:
    file, imported = read_calendar(data), []
    with home.change(dry_run=dry_run) as change:
        before = Schedule(change.session, home.settings).calendar
        after = Calendar(file.years, presidential_days_off=home.settings.calendar.presidential_days_off)
        for year in file.years:
            if changed := year != before.year(year.number):
                row = change.session.get(CalendarYear, year.number) or CalendarYear(number=year.number)
                row.days = year.as_dict()
                change.record("calendar.imported", str(year.number), row)
            was, now = _days_off(before, year.number), _days_off(after, year.number)
            imported.append(ImportedYear(year.number, changed, sorted(now - was), sorted(was - now)))
    return CalendarImport(imported, list(map(Sentence.of, file.warnings)))


def _days_off(calendar: Calendar, year: int) -> set[date]:
    return {day for day in days_from(date(year, 1, 1), date(year, 12, 31)) if not calendar.is_working(day)}
