"""Whether retention terms run from the day of acceptance, or from the next 1 January.

The choice is kept in the database, so every shell and every machine counts alike.
"""

from enum import StrEnum

from sqlmodel import Session

from gateway.store.journal import Change
from gateway.store.tables.markers import Marker

_NAME = "term_start"


class TermStart(StrEnum):
    ACCEPTANCE = "acceptance"
    NEXT_YEAR = "next-year"


def recorded_term_start(session: Session) -> TermStart | None:
    """None in a home of the first release, which kept the choice only in its settings."""
    marker = session.get(Marker, _NAME)
    return TermStart(marker.value) if marker else None


def record_term_start(change: Change, start: TermStart, reason: str = "") -> None:
    if (before := recorded_term_start(change.session)) is not start:
        marker = change.session.get(Marker, _NAME) or Marker(name=_NAME, value="")
        marker.value = start.value
        change.record("retention.term_start", "home", marker, start=start, before=before, reason=reason)
