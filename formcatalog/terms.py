"""Retention and site-access terms, read from the table's Russian wording."""

import re
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache

from formcatalog.dates import add_months
from formcatalog.errors import CatalogError

_WORDING = re.compile(
    r"(?:не менее )?(?P<count>\d{1,3}) ?(?:\([а-яё ]+\) ?)?"
    r"(?:(?P<years>года?|лет|г\.?)|(?P<days>(?:календарн(?:ый|ых) )?(?:день|дня|дней))|месяц|месяца|месяцев|мес\.?)"
    r"(?P<termination> (?:с даты|со дня|с момента|после) (?:прекращения|расторжения|окончания)\b.*)?\.?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Term:
    months: int | None  # None: «постоянно»
    from_termination: bool = False
    days: int = 0

    def last_day(self, start: date) -> date | None:
        """The last day inside the term, or None if it never ends."""
        return None if self.months is None else add_months(start, self.months) + timedelta(days=self.days)

    def last_day_from_new_year(self, start: date) -> date | None:
        """As `last_day`, when the term runs from 1 January of the next year."""
        following = self.last_day(date(start.year + 1, 1, 1))
        return following and following - timedelta(days=1)


@lru_cache(maxsize=256)
def parse_term(wording: str) -> Term:
    if wording.casefold() in ("постоянно", "бессрочно"):
        return Term(None)
    match = _WORDING.fullmatch(wording)
    if not match or not (count := int(match["count"])):
        raise CatalogError(
            "bad_term",
            "«{wording}» is not a term. Write it as «5 лет», «6 месяцев», «30 дней», "
            "«3 года с даты прекращения договора» or «постоянно».",
            wording=wording,
        )
    months, days = (0, count) if match["days"] else (count * (12 if match["years"] else 1), 0)
    return Term(months, bool(match["termination"]), days)
