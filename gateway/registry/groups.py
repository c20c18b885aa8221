"""Named groups of participants. Membership is dated, so a past obligation keeps the recipients it had."""

from collections import defaultdict
from datetime import datetime

from sqlmodel import Session, col, select

from gateway.errors import Refusal
from gateway.store.journal import Change
from gateway.store.tables.registry import Membership

ALL = "all"


class Groups:
    def __init__(self, session: Session) -> None:
        self._spans: dict[str, list[tuple[str, datetime, datetime | None]]] = defaultdict(list)
        query = select(Membership.group_name, Membership.party_code, Membership.since, col(Membership.until))
        for name, code, since, until in session.exec(query):
            self._spans[name].append((code, since, until))

    @property
    def names(self) -> list[str]:
        return sorted({ALL, *self._spans})

    def require(self, name: str) -> None:
        if name not in self.names:
            raise Refusal("unknown_group", group=name)

    def members(self, name: str, at: datetime) -> set[str]:
        """Those who were in the group, and active, at that moment."""
        active = self._listed(ALL, at)
        return active if name == ALL else self._listed(name, at) & active

    def _listed(self, name: str, at: datetime) -> set[str]:
        spans = self._spans.get(name, ())
        return {code for code, since, until in spans if since <= at and (until is None or at < until)}


def set_member(change: Change, name: str, party_code: str, belongs: bool) -> list[Membership]:
    """Returns the row that the caller must record, or nothing if the party already stands so."""
    query = select(Membership).where(Membership.group_name == name, Membership.party_code == party_code)
    current = change.session.exec(query.where(col(Membership.until).is_(None))).first()
    return moved(current, name, party_code, belongs, change.now)


def moved(current: Membership | None, name: str, party_code: str, belongs: bool, now: datetime) -> list[Membership]:
    """As `set_member`, for a caller who has read the party's open span in the group."""
    if belongs == bool(current):
        return []
    if current is None:
        return [Membership(group_name=name, party_code=party_code, since=now)]
    current.until = now
    return [current]
