"""The home's roles: the built-in ones and those that the operator has added."""

from sqlmodel import Session, select

from formcatalog.roles import Roles
from gateway.errors import Refusal
from gateway.settings import Settings
from gateway.store.tables.registry import AddedRole


def load_roles(session: Session) -> Roles:
    return Roles({row.code: row.titles for row in session.exec(select(AddedRole))})


def require_own_role(session: Session, settings: Settings) -> None:
    """With a mistyped gateway.role, every incoming document would be rejected as meant for somebody else."""
    if settings.gateway.role not in (known := load_roles(session).titles):
        raise Refusal("bad_settings.unknown_role", role=settings.gateway.role, known=list(known))
