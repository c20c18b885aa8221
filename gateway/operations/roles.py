"""Adding and listing roles."""

from collections.abc import Sequence
from dataclasses import dataclass

from formcatalog.roles import Roles, parse_role_code
from formcatalog.spelling import skeleton, tidy
from gateway.errors import Refusal
from gateway.home import Home
from gateway.registry.roles import load_roles
from gateway.store.tables.registry import AddedRole
from gateway.text import one_line


@dataclass(frozen=True)
class RoleView:
    code: str
    titles: Sequence[str]  # how tables name it; the first is the one that is shown


def add_role(home: Home, code: str, titles: Sequence[str]) -> RoleView:
    """Adds a role, or further titles to one that exists. Forms and parties refer to a role, so none is ever removed."""
    code = parse_role_code(code)
    wanted = [_checked_title(each) for each in titles or [""]]
    with home.change() as change:
        roles = load_roles(change.session)
        for name in (code, *wanted):
            if (other := roles.find(name)) not in (None, code):
                raise Refusal("role_exists", name=name, role=other)
        known = roles.titles.get(code, ())
        if new := [each for each in dict.fromkeys(wanted) if each not in known]:
            row = change.session.get(AddedRole, code) or AddedRole(code=code)
            row.titles = [*row.titles, *new]
            change.record("role.updated" if known else "role.added", code, row)
    return RoleView(code, [*known, *new])


def list_roles(home: Home) -> list[RoleView]:
    return [RoleView(code, titles) for code, titles in known_roles(home).titles.items()]


def known_roles(home: Home) -> Roles:
    with home.reading() as session:
        return load_roles(session)


def _checked_title(text: str) -> str:
    title = tidy(one_line(text, "role's title", longest=200))
    if not skeleton(title):  # it would match an empty cell
        raise Refusal("bad_value.role_title", title=title)
    return title
