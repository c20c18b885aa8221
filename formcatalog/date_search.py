"""Finding dates inside a sentence or a file's name."""

import re
from dataclasses import dataclass
from datetime import date

from formcatalog.date_spellings import MONTH_NAME, date_of
from formcatalog.dates import Period

_YEAR = r"(?P<year>20\d\d)(?!\d)"
# After a day, the month is in the genitive. So «акт 2 январь 2027» holds a month and no day.
_WORDED_DATE = rf"(?<![^\W_])(?P<day>\d\d?)[»\" _-]+(?=[а-я]+[яа](?![а-я])){MONTH_NAME}[ _-]*{_YEAR}"
_IN_SENTENCES = (
    _WORDED_DATE,
    r"(?P<year>\d{4})-(?P<month>\d\d)-(?P<day>\d\d)",
    r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4})",
)
_IN_NAMES = (
    _WORDED_DATE,
    r"(?<!\d)(?P<year>20\d\d)([-_.]?)(?P<month>\d\d)(?:\2(?P<day>\d\d))?(?!\d)",
    rf"(?<![^\W_])(?P<day>\d\d)([-_.]?)(?P<month>\d\d)\2{_YEAR}(?!\2\d\d\2\d\d(?![\d._-]*20\d\d))",
    rf"(?<![\d.])(?P<day>\d\d?)\.(?P<month>\d\d)\.{_YEAR}",
    rf"(?<![\d.])(?P<month>\d\d)\.{_YEAR}",
    rf"{MONTH_NAME}[ ._-]*{_YEAR}",
)
_FARTHEST_MONTH_YEARS = 3


@dataclass(frozen=True)
class NamedDates:
    """What a file's name holds, each list from the earliest on."""

    days: list[date]
    months: list[Period]  # those written with no day

    @property
    def periods(self) -> list[Period]:
        """The months that are written as a period is: with no day, or else with the first."""
        return self.months or [Period.of(day) for day in self.days if day.day == 1]


def dates_in_text(text: str) -> list[date]:
    """Finds «с 1 октября 2018 года», but not «от 24.09.2018», which only names a document."""
    own = (
        (match, day)
        for match, day in _found(text, _IN_SENTENCES)
        if not re.search(r"\bот\W*$", text[max(match.start() - 8, 0) : match.start()], re.IGNORECASE)
    )
    return [day for _, day in own]


def dates_in_name(filename: str) -> NamedDates:
    found = _found(filename, _IN_NAMES)
    days = sorted({day for match, day in found if match.groupdict().get("day")})
    months = sorted({Period.of(day) for match, day in found if not match.groupdict().get("day")})
    if days:  # in 20250414_201201, the second number is a time of day
        months = [each for each in months if abs(each.year - days[-1].year) <= _FARTHEST_MONTH_YEARS]
    return NamedDates(days, months)


def _found(text: str, spellings: tuple[str, ...]) -> list[tuple[re.Match[str], date]]:
    """From left to right, and no digit serves two dates: 14.04.2025_01.03.2025 does not hold 2025_01."""
    matches = (match for spelling in spellings for match in re.finditer(spelling, text, re.IGNORECASE))
    found: list[tuple[re.Match[str], date]] = []
    for match in sorted(matches, key=lambda each: (each.start(), -each.end())):
        if (not found or match.start() >= found[-1][0].end()) and (day := date_of(match)):
            found.append((match, day))
    return found
