"""Named groups of participants. Membership is dated, so a past obligation keeps the recipients it had."""

import re
from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime

from sqlmodel import Session, col, select

from formcatalog.forms import Role
from gateway.errors import Refusal
from gateway.store.journal import Change
from gateway.store.tables.registry import Membership, Party

ALL = "all"


class Groups:
    def __init__(self, session: Session) -> None:
        self._spans: dict[str, list[Membership]] = defaultdict(list)
        for span in session.exec(select(Membership)):
            self._spans[span.group_name].append(span)

    @property
    def names(self) -> list[str]:
        return sorted({ALL, *self._spans})

    def members(self, name: str, at: datetime) -> set[str]:
        """Those who were in the group, and active, at that moment."""
        active = self._listed(ALL, at)
        return active if name == ALL else self._listed(name, at) & active

    def _listed(self, name: str, at: datetime) -> set[str]:
        spans = self._spans.get(name, ())
        return {each.party_code for each in spans if each.since <= at and (each.until is None or at < each.until)}


def set_member(change: Change, name: str, party_code: str, belongs: bool) -> list[Membership]:
    """The row to record, if this changes anything."""
    query = select(Membership).where(Membership.group_name == name, Membership.party_code == party_code)
    current = change.session.exec(query.where(col(Membership.until).is_(None))).first()
    if belongs == bool(current):
        return []
    if current is None:
        return [Membership(group_name=name, party_code=party_code, since=change.now)]
    current.until = change.now
    return [current]


def edit_group(change: Change, name: str, party_codes: Iterable[str], *, belong: bool) -> None:
    if name in (ALL, "none") or not re.fullmatch(r"\w[\w-]{0,63}", name):
        raise Refusal("bad_group", "A group's name is one word of letters, digits and hyphens, other than all or none.")
    if not belong and name not in Groups(change.session).names:
        raise unknown_group(name)
    for code in dict.fromkeys(party_codes):
        party = change.session.get(Party, code)
        if party is None or party.role != Role.PARTICIPANT:
            raise Refusal("unknown_party", f"There is no participant {code}. `edo party list` shows the parties.")
        if rows := set_member(change, name, code, belong):
            change.record("group.joined" if belong else "group.left", name, *rows)


def unknown_group(name: str) -> Refusal:
    return Refusal("unknown_group", f"There is no group «{name}». `edo group add {name} CODE…` makes it.")
