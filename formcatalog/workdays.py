"""The production calendar: which days are worked."""

import tomllib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache
from importlib.resources import files
from typing import Self

from formcatalog.errors import Remark

DAY = timedelta(days=1)
_KINDS = ("off", "working", "short", "presidential")
_HOLIDAYS = (*((1, day) for day in range(1, 9)), (2, 23), (3, 8), (5, 1), (5, 9), (6, 12), (11, 4))  # article 112


@dataclass(frozen=True)
class Year:
    """How a year departs from a five-day week."""

    number: int
    off: frozenset[date] = frozenset()  # weekdays
    working: frozenset[date] = frozenset()  # Saturdays and Sundays
    short: frozenset[date] = frozenset()
    presidential: frozenset[date] = frozenset()  # weekdays; not in the Labour Code
    provisional: bool = False

    def as_dict(self) -> dict[str, str]:
        return {kind: " ".join(f"{day:%m-%d}" for day in sorted(getattr(self, kind))) for kind in _KINDS}

    @classmethod
    def from_dict(cls, number: int, lists: Mapping[str, str]) -> Self:
        off, working, short, presidential = (
            frozenset(date.fromisoformat(f"{number}-{each}") for each in lists.get(kind, "").split()) for kind in _KINDS
        )
        return cls(number, off, working, short, presidential)


def is_weekend(day: date) -> bool:
    return day.weekday() > 4


def holidays(year: int) -> list[date]:
    return [date(year, month, day) for month, day in _HOLIDAYS]


def days_from(first: date, last: date) -> Iterator[date]:
    return (first + DAY * offset for offset in range((last - first).days + 1))


@cache
def statutory_year(number: int) -> Year:
    """A year with no decree. A holiday on a weekend frees the next working day, except in January."""
    off = {day for day in holidays(number) if not is_weekend(day)}
    for day in holidays(number):
        if is_weekend(day) and day.month > 1:
            while is_weekend(day) or day in off:
                day += DAY
            off.add(day)
    eves = {day - DAY for day in [*holidays(number)[1:], date(number + 1, 1, 1)]}
    short = frozenset(day for day in eves if not is_weekend(day) and day not in off)
    return Year(number, frozenset(off), short=short, provisional=True)


@cache
def builtin_years() -> tuple[Year, ...]:
    listed = tomllib.loads((files("formcatalog") / "data" / "calendar.toml").read_text("utf-8"))
    return tuple(Year.from_dict(int(number), lists) for number, lists in listed.items())


class Calendar:
    def __init__(self, loaded: Iterable[Year] = (), *, presidential_days_off: bool = False) -> None:
        """`loaded` years outrank the built-in ones."""
        self._years = {year.number: year for year in (*builtin_years(), *loaded)}
        self._presidential_days_off = presidential_days_off

    def year(self, number: int) -> Year:
        return self._years.get(number) or statutory_year(number)

    def why_off(self, day: date) -> Remark | None:
        """None for a working day."""
        year = self.year(day.year)
        if (day.month, day.day) in _HOLIDAYS:
            return Remark("a public holiday")
        if is_weekend(day):
            return None if day in year.working else Remark("a Saturday") if day.weekday() == 5 else Remark("a Sunday")
        if day in year.off:
            return Remark("a transferred day off")
        if self._presidential_days_off and day in year.presidential:
            return Remark("a presidential non-working day")
        return None

    def is_working(self, day: date) -> bool:
        return self.why_off(day) is None

    def working_days(self, first: date, last: date) -> list[date]:
        return [day for day in days_from(first, last) if self.is_working(day)]

    def add_working_days(self, start: date, count: int) -> date:
        """The `count`th working day after `start`, or before it if negative. `start` itself is not counted."""
        day, step = start, DAY if count > 0 else -DAY
        for _ in range(abs(count)):
            day += step
            while not self.is_working(day):
                day += step
        return day
