"""The ways in which people, Excel and 1С write a date or a month. Each pattern names `year`, `month` and `day`."""

import re
from collections.abc import Iterable
from datetime import date

YEARS = range(1990, 2200)
_LAST_SHORT_YEAR = 69  # «27» is 2027, but «98» could be of either century
_MONTH_NAMES = (
    "январ[ьяе]?|янв|january|jan",
    "феврал[ьяе]?|февр?|february|feb",
    "март[ае]?|мар|march|mar",
    "апрел[ьяе]?|апр|april|apr",
    "ма[йяе]|may",
    "июн[ьяе]?|june?",
    "июл[ьяе]?|july?",
    "август[ае]?|авг|august|aug",
    "сентябр[ьяе]?|сент?|september|sept?",
    "октябр[ьяе]?|окт|october|oct",
    "ноябр[ьяе]?|нояб?|november|nov",
    "декабр[ьяе]?|дек|december|dec",
)
MONTH_NAME = rf"(?<![a-zа-я])(?P<month>{'|'.join(_MONTH_NAMES)})(?![a-zа-я])"
_DAY, _MONTH = r"(?P<day>[0-9]{1,2})", r"(?P<month>[0-9]{1,2})"
_YEAR, _ANY_YEAR = r"(?P<year>[0-9]{4})", r"(?P<year>[0-9]{4}|[0-9]{2})"
_GAP = r"[ ./-]{0,2}"
# What may follow: the word for a year, and a time of day. A time in a zone other than Moscow's may be of another date.
_ENDING = r"(?: ?(?:г|год|года))?\.?(?:(?:,? |t)[0-9]{1,2}:[0-9]{2}(?::[0-9]{2}(?:[.,][0-9]+)?)?(?: ?[ap]m|\+03:?00)?)?"


def _whole_cell(*patterns: str) -> tuple[re.Pattern[str], ...]:
    return tuple(re.compile(each + _ENDING, re.IGNORECASE) for each in patterns)


DATES = _whole_cell(
    rf"{_YEAR}([-./]){_MONTH}\2{_DAY}",
    rf"{_YEAR}(?P<month>[0-9]{{2}})(?P<day>[0-9]{{2}})",
    rf"{_DAY}\. ?{_MONTH}\. ?{_ANY_YEAR}",
    rf"[«\"“]?{_DAY}[»\"”]?{_GAP}{MONTH_NAME},?{_GAP}{_ANY_YEAR}",
    rf"{MONTH_NAME}\.? {_DAY},? {_YEAR}",
)
# With slashes or hyphens, some write the day first and some the month.
EITHER_ORDER = _whole_cell(rf"{_DAY}([-/]){_MONTH}\2{_YEAR}", rf"{_MONTH}([-/]){_DAY}\2{_YEAR}")
MONTHS = _whole_cell(
    rf"{_YEAR}[-./]{_MONTH}",
    r"(?P<year>20[0-9]{2})(?P<month>[0-9]{2})",
    rf"{_MONTH}[-./]{_YEAR}",
    r"(?P<month>[0-9]{2})\.(?P<year>1[3-9]|[2-9][0-9])",  # «11.01» could be the 11th of January
    rf"(?:за )?{MONTH_NAME}[ .,_/'-]{{0,2}}{_ANY_YEAR}",
    rf"{_YEAR},?{_GAP}{MONTH_NAME}",
)


def readings(text: str, spellings: Iterable[re.Pattern[str]]) -> list[date]:
    """Every date that the whole of `text` can mean, in order. A month is given as its first day."""
    matches = (spelling.fullmatch(text) for spelling in spellings)
    return sorted({day for match in matches if match and (day := date_of(match))})


def date_of(match: re.Match[str]) -> date | None:
    """None if there is no such date."""
    year, month = int(match["year"]), match["month"].lower()
    if len(match["year"]) == 2 and year <= _LAST_SHORT_YEAR:
        year += 2000
    named = (number for number, names in enumerate(_MONTH_NAMES, start=1) if re.fullmatch(names, month))
    try:
        day = date(year, int(month) if month.isdigit() else next(named, 0), int(match.groupdict().get("day") or 1))
    except ValueError:
        return None
    return day if year in YEARS else None
