"""The names that pages show beside codes."""

from collections.abc import Iterable

from sqlmodel import col, select

from formcatalog.forms import Form
from gateway.home import Home
from gateway.registry.catalog import StoredCatalog
from gateway.store.tables.registry import Party


def party_names(home: Home, codes: Iterable[str | None] | None = None) -> dict[str, str]:
    """By code. Without `codes`, of every party."""
    query = select(Party.code, Party.name)
    with home.reading() as session:
        return dict(
            session.exec(query if codes is None else query.where(col(Party.code).in_(set(filter(None, codes))))).all()
        )


def forms_in_force(home: Home, *, ours_only: bool = False) -> dict[str, Form]:
    """By code. With `ours_only`, those that this gateway sends."""
    with home.reading() as session:
        forms = StoredCatalog(session).forms(home.clock.today())
    return {each.code: each for each in forms if not ours_only or each.sender == home.settings.gateway.role}
