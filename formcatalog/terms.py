"""Retention and site-access terms, read from the table's Russian wording."""

import re
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

from formcatalog.dates import add_months
from formcatalog.errors import CatalogError

_WORDING = re.compile(
    r"(?P<count>\d{1,3}) ?(?:(?P<years>год|года|лет)|месяц|месяца|месяцев)"
    r"(?P<termination> (?:с даты|со дня|с момента|после) (?:прекращения|расторжения|окончания)\b.*)?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Term:
    months: int | None  # None: «постоянно»
    from_termination: bool = False

    def last_day(self, start: date) -> date | None:
        """The last day inside the term, or None if it never ends."""
        return None if self.months is None else add_months(start, self.months)


@lru_cache(maxsize=256)
def parse_term(wording: str) -> Term:
    if wording.casefold() in ("постоянно", "бессрочно"):
        return Term(None)
    match = _WORDING.fullmatch(wording)
    if not match or not int(match["count"]):
        raise CatalogError(
            "bad_term",
            f"«{wording}» is not a term. Write it as «5 лет», «6 месяцев», "
            "«3 года с даты прекращения договора» or «постоянно».",
        )
    return Term(int(match["count"]) * (12 if match["years"] else 1), bool(match["termination"]))
