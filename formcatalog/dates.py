"""Dates and settlement months, and how they are read from a cell or an option."""

import calendar
import re
from dataclasses import dataclass
from datetime import date
from typing import Self

from formcatalog.date_spellings import DATES, EITHER_ORDER, MONTHS, readings
from formcatalog.date_spellings import YEARS as YEARS
from formcatalog.errors import CatalogError
from formcatalog.spelling import prose

_RANGE = re.compile(r"(?:с )?(.{6,40}?)(?: ?[–—] ?| - |-(?=\d\d?\.)| по |\.\.)(.{6,40})", re.IGNORECASE)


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
    if day := _day(text):
        return day
    if not text.strip():
        raise CatalogError("bad_date", "No date is given.")
    raise CatalogError(
        "bad_date",
        "«{text}» is not a date in {first}–{last}. Write it as 2027-01-11 or 11.01.2027.",
        text=text[:100],
        first=YEARS[0],
        last=YEARS[-1],
    )


def parse_period(text: str) -> Period:
    """A month. Its first day counts as the month, because Excel turns one into the other."""
    if month := _month(text):
        return month
    if (day := _day(text)) and day.day == 1:
        return Period.of(day)
    raise CatalogError("bad_period", "«{text}» is not a month. Write it as 2027-01 or 01.2027.", text=text[:100])


def parse_period_or_day(text: str) -> Period | date:
    """For a document whose form is not known yet: a daily form takes a day, and any other a month."""
    if found := _month(text) or _day(text):
        return found
    raise CatalogError(
        "bad_period",
        "«{text}» is neither a month nor a day. Write a month as 2027-01 or 01.2027, and a day as 11.01.2027.",
        text=text[:100],
    )


def parse_span(text: str, today: date) -> tuple[date, date]:
    """The first and last day of: next-quarter, this-quarter, 2030, 2030-Q2, 2030-04 or DATE..DATE."""
    text = text.strip().lower()
    if ".." in text:
        first, _, last = text.partition("..")
        return parse_date(first), parse_date(last)
    if text in ("this-quarter", "next-quarter"):
        start, months = Period.of(today).plus(-((today.month - 1) % 3) + 3 * (text == "next-quarter")), 3
    elif match := re.fullmatch(r"(2\d{3})(?:-?q([1-4]))?", text):
        start, months = Period(int(match[1]), 3 * int(match[2] or 1) - 2), 3 if match[2] else 12
    elif month := _month(text):
        start, months = month, 1
    else:
        raise CatalogError(
            "bad_period", "«{text}» is none of next-quarter, 2030, 2030-Q2, 2030-04 and DATE..DATE.", text=text
        )
    return start.first_day, start.plus(months - 1).last_day


def _day(text: str) -> date | None:
    """None if the text is no date. Raises if it could be either of two."""
    days = readings(prose(text), DATES + EITHER_ORDER)
    if len(days) > 1:
        raise CatalogError(
            "bad_date",
            "«{text}» could be {first} or {second}. Write it as 2027-01-11 or 11.01.2027.",
            text=text,
            first=days[0],
            second=days[1],
        )
    return days[0] if days else None


def _month(text: str) -> Period | None:
    """A month as such, or as 1С writes it: from its first day to its last."""
    text = prose(text)
    if days := readings(text, MONTHS):
        return Period.of(days[0])
    ends = [day for end in match.groups() for day in readings(end, DATES)] if (match := _RANGE.fullmatch(text)) else []
    month = Period.of(ends[0]) if ends else None
    return month if month and ends == [month.first_day, month.last_day] else None
