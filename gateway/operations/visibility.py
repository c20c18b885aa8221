"""Which documents exist for a caller of the site or the API."""

from dataclasses import replace

from sqlalchemy import true
from sqlmodel import Session, col

from gateway.archive.restored import awaits_review
from gateway.auth.tokens import ANONYMOUS, Access, Caller
from gateway.channels import site
from gateway.documents.descriptions import DocumentView, describe
from gateway.documents.search import Condition, Found, Search, find, page
from gateway.errors import Refusal
from gateway.home import Home
from gateway.store.tables.documents import Document


def visible_to(caller: Caller, home: Home) -> Condition:
    today = home.clock.today()
    public = site.in_open_section(today)
    if caller.access in (Access.OPERATOR, Access.AUDITOR):
        return true()
    if caller.access is Access.SUBMITTER:
        return public | (col(Document.accepted_by) == caller.actor)
    if caller.party_code:
        return public | site.in_section_of(caller.party_code, today)
    return public


def find_visible(home: Home, session: Session, caller: Caller, document_id: str) -> Found:
    """A document that the caller may not see gets the same answer as one that does not exist."""
    try:
        return find(session, document_id, visible_to(caller, home))
    except Refusal:
        if caller is ANONYMOUS:
            raise Refusal("unauthenticated.not_public") from None
        raise


def visible_documents(home: Home, caller: Caller, search: Search, most: int, after: str = "") -> list[DocumentView]:
    with home.reading() as session:
        return describe(session, page(session, replace(search, also=[visible_to(caller, home)]), most, after))


def visible_document(home: Home, caller: Caller, document_id: str) -> DocumentView:
    with home.reading() as session:
        return describe(session, [find_visible(home, session, caller, document_id)])[0]


def require_reviewed(home: Home) -> None:
    """A restore brings back withdrawn documents and revoked tokens. Parties and tokens wait until it is checked."""
    with home.reading() as session:
        if awaits_review(session):
            raise Refusal("under_review")
