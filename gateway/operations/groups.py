"""Putting participants into groups, and taking them out."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from formcatalog.forms import Role
from gateway.errors import Refusal
from gateway.home import Home
from gateway.registry.groups import ALL, Groups, set_member
from gateway.registry.parties import party_code
from gateway.store.tables.registry import Party


@dataclass(frozen=True)
class GroupView:
    name: str
    members: Sequence[str]  # those that are active now


def add_to_group(home: Home, name: str, codes: Iterable[str]) -> GroupView:
    """Makes the group if it is new."""
    return _edit(home, name, codes, belong=True)


def remove_from_group(home: Home, name: str, codes: Iterable[str]) -> GroupView:
    return _edit(home, name, codes, belong=False)


def list_groups(home: Home) -> list[GroupView]:
    with home.reading() as session:
        groups = Groups(session)
    return [GroupView(name, sorted(groups.members(name, home.clock.now()))) for name in groups.names]


def _edit(home: Home, name: str, codes: Iterable[str], *, belong: bool) -> GroupView:
    if name in (ALL, "none") or not re.fullmatch(r"\w[\w-]{0,63}", name):
        raise Refusal("bad_group")
    with home.change() as change:
        if not belong:
            Groups(change.session).require(name)
        for code in dict.fromkeys(map(party_code, codes)):
            party = change.session.get(Party, code)
            if party is None or party.role != Role.PARTICIPANT:
                raise Refusal("unknown_party.participant", party=code)
            if rows := set_member(change, name, code, belong):
                change.record("group.joined" if belong else "group.left", name, *rows)
    return next((each for each in list_groups(home) if each.name == name), GroupView(name, []))
