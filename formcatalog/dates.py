"""Dates and settlement months as people write them."""

import calendar
import re
from dataclasses import dataclass
from datetime import date
from typing import Self

from formcatalog.errors import CatalogError

_DATE_SPELLINGS = (
    re.compile(r"(?P<year>\d{4})-(?P<month>\d\d)-(?P<day>\d\d)"),
    re.compile(r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4})"),
)
_PERIOD_SPELLINGS = (
    re.compile(r"(?P<year>\d{4})-(?P<month>\d\d?)"),
    re.compile(r"(?P<month>\d\d?)\.(?P<year>\d{4})"),
)
YEARS = range(1990, 2200)


@dataclass(frozen=True, order=True)
class Period:
    """A settlement month."""

    year: int
    month: int

    @classmethod
    def of(cls, day: date) -> Self:
        return cls(day.year, day.month)

    @property
    def first_day(self) -> date:
        return date(self.year, self.month, 1)

    @property
    def last_day(self) -> date:
        return date(self.year, self.month, calendar.monthrange(self.year, self.month)[1])

    def plus(self, months: int) -> "Period":
        year, month = divmod(self.year * 12 + self.month - 1 + months, 12)
        return Period(year, month + 1)

    def __str__(self) -> str:
        return f"{self.year:04}-{self.month:02}"


def add_months(day: date, months: int) -> date:
    """The same day of a later month, or that month's last day where there is no such date."""
    last = Period.of(day).plus(months).last_day
    return last.replace(day=min(day.day, last.day))


def parse_date(text: str) -> date:
    if day := _read(text, _DATE_SPELLINGS):
        return day
    raise CatalogError("bad_date", f"«{text}» is not a date. Write it as 2027-01-11 or 11.01.2027.")


def parse_period(text: str) -> Period:
    if day := _read(text, _PERIOD_SPELLINGS):
        return Period.of(day)
    raise CatalogError("bad_period", f"«{text}» is not a month. Write it as 2027-01 or 01.2027.")


def _read(text: str, spellings: tuple[re.Pattern[str], ...]) -> date | None:
    for spelling in spellings:
        if match := spelling.fullmatch(text.strip()):
            parts = {"day": 1} | {name: int(value) for name, value in match.groupdict().items()}
            try:
                return date(**parts) if parts["year"] in YEARS else None
            except ValueError:
                return None
    return None
