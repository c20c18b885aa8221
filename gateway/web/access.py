"""Who is asking, and which documents exist for them."""

from typing import Annotated

from fastapi import Depends, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from sqlalchemy import ColumnElement, true
from sqlmodel import col

from gateway.channels import site
from gateway.errors import Refusal
from gateway.home import Home
from gateway.registry.tokens import ANONYMOUS, Access, Caller, caller_with_token
from gateway.store.tables.documents import Document


def _home(request: Request) -> Home:
    home: Home = request.app.state.home
    return home


TheHome = Annotated[Home, Depends(_home)]


def _caller(
    home: TheHome,
    bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))],
) -> Caller:
    caller = caller_with_token(home, bearer.credentials) if bearer else ANONYMOUS
    if caller is None:
        raise Refusal("unauthenticated", "The token is not valid.")
    return caller


Anyone = Annotated[Caller, Depends(_caller)]


def visible_to(caller: Caller, home: Home) -> ColumnElement[bool]:
    today = home.clock.today()
    public = site.in_open_section(today)
    if caller.access in (Access.OPERATOR, Access.AUDITOR):
        return true()
    if caller.access is Access.SUBMITTER:
        return public | (col(Document.accepted_by) == caller.actor)
    if caller.party_code:
        return public | site.in_section_of(caller.party_code, today)
    return public
