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
_MONTH_STEMS = (
    "январ",
    "феврал",
    "март",
    "апрел",
    "ма[йя]",
    "июн",
    "июл",
    "август",
    "сентябр",
    "октябр",
    "ноябр",
    "декабр",
)
_MONTH_NAME = rf"(?<![а-я])(?P<month>{'|'.join(_MONTH_STEMS)})[ьяа]?[ _-]*(?P<year>20\d\d)(?!\d)"
# The month is in the genitive, so «акт 2 январь 2027» has no day.
_WORDED_DATE = re.compile(rf"(?<![^\W_])(?P<day>\d\d?)[»\" _-]+(?=[а-я]+[яа](?![а-я])){_MONTH_NAME}", re.IGNORECASE)
_DATES_IN_NAMES = (
    _WORDED_DATE,
    re.compile(r"(?<!\d)(?P<year>20\d\d)([-_.]?)(?P<month>\d\d)(?:\2(?P<day>\d\d))?(?!\d)"),
    re.compile(r"(?<![\d.])(?:(?P<day>\d\d)\.)?(?P<month>\d\d)\.(?P<year>20\d\d)(?!\d)"),
    re.compile(_MONTH_NAME, re.IGNORECASE),
)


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
    raise CatalogError(
        "bad_date", f"«{text}» is not a date in {YEARS[0]}–{YEARS[-1]}. Write it as 2027-01-11 or 11.01.2027."
    )


def parse_period(text: str) -> Period:
    day = _read(text, _PERIOD_SPELLINGS + _DATE_SPELLINGS) or _read(text.lower(), (re.compile(_MONTH_NAME),))
    if day and day.day == 1:  # Excel turns a month into its first day
        return Period.of(day)
    raise CatalogError("bad_period", f"«{text}» is not a month. Write it as 2027-01 or 01.2027.")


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
    elif day := _read(text, _PERIOD_SPELLINGS):
        start, months = Period.of(day), 1
    else:
        raise CatalogError("bad_period", f"«{text}» is none of next-quarter, 2030, 2030-Q2, 2030-04 and DATE..DATE.")
    return start.first_day, start.plus(months - 1).last_day


def dates_in_text(text: str) -> list[date]:
    """Such as «с 1 октября 2018 года»; but not «от 24.09.2018», which only names a document."""
    matches = [match for spelling in (_WORDED_DATE, *_DATE_SPELLINGS) for match in spelling.finditer(text)]
    own = [each for each in matches if not re.search(r"\bот\W*$", text[: each.start()][-8:], re.IGNORECASE)]
    return [day for each in own if (day := _date_of(each))]


def date_in_name(filename: str) -> date | None:
    """The first date or month that a file's name holds. A month is given as its first day."""
    matches = sorted(
        (match for spelling in _DATES_IN_NAMES for match in spelling.finditer(filename)), key=re.Match.start
    )
    return next(filter(None, map(_date_of, matches)), None)


def _read(text: str, spellings: tuple[re.Pattern[str], ...]) -> date | None:
    return next((_date_of(match) for spelling in spellings if (match := spelling.fullmatch(text.strip()))), None)


def _date_of(match: re.Match[str]) -> date | None:
    year, month = int(match["year"]), match["month"].lower()
    named = (number for number, stem in enumerate(_MONTH_STEMS, start=1) if re.fullmatch(stem, month))
    try:
        day = date(year, next(named, 0) or int(month), int(match.groupdict().get("day") or 1))
    except ValueError:
        return None
    return day if year in YEARS else None
