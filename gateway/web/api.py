"""The REST API."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from sqlmodel import Session

from formcatalog.dates import parse_date, parse_period
from gateway.archive import documents
from gateway.archive.search import PAGE, Found, Search, find, page
from gateway.errors import Refusal
from gateway.home import Home
from gateway.registry.tokens import Access, Caller
from gateway.store.tables.documents import State
from gateway.text import printable
from gateway.web import downloads
from gateway.web.access import Anyone, TheHome, visible_to

router = APIRouter(prefix="/api/v1/documents", tags=["documents"])
_STAFF_ONLY = ("accepted_by", "contracts")


@router.get("")
def list_documents(
    home: TheHome,
    caller: Anyone,
    request: Request,
    response: Response,
    form: str | None = None,
    party: str | None = None,
    period: str | None = None,
    state: State | None = None,
    since: str | None = None,
    until: str | None = None,
    after: Annotated[str | None, Query(description="The id of the last document of the page before.")] = None,
    limit: Annotated[int, Query(ge=1, le=PAGE)] = 100,
) -> list[dict[str, Any]]:
    """The documents that the caller may see, newest first. A `Link: rel="next"` header leads on."""
    search = Search(
        form=form,
        party=party,
        period=parse_period(period) if period else None,
        state=state,
        since=parse_date(since) if since else None,
        until=parse_date(until) if until else None,
        also=[visible_to(caller, home)],
    )
    with home.reading() as session:
        found = page(session, search, limit + 1, after and printable(after))
        views = documents.describe(session, found[:limit])
    if len(found) > limit:
        following = request.url.include_query_params(after=views[-1]["id"])
        response.headers["Link"] = f'<{following.path}?{following.query}>; rel="next"'
    return [_as_seen_by(caller, view) for view in views]


@router.get("/{document_id}")
def show_document(home: TheHome, caller: Anyone, document_id: str) -> dict[str, Any]:
    with home.reading() as session:
        return _as_seen_by(caller, documents.describe(session, [_find(home, session, caller, document_id)])[0])


@router.get("/{document_id}/content")
def document_content(home: TheHome, caller: Anyone, document_id: str) -> Response:
    """The file as it was submitted; a CMS envelope where the form says encrypt."""
    with home.reading() as session:
        found = _find(home, session, caller, document_id)
        download = downloads.content_of(home, session, found)
    return downloads.as_evidence(download, home, caller, found).response()


@router.get("/{document_id}/signature")
def document_signature(home: TheHome, caller: Anyone, document_id: str) -> Response:
    """The detached CAdES signature, in DER."""
    with home.reading() as session:
        return downloads.signature_of(session, _find(home, session, caller, document_id)).response()


def _find(home: Home, session: Session, caller: Caller, document_id: str) -> Found:
    """What a caller may not see answers exactly as what does not exist."""
    try:
        return find(session, document_id, visible_to(caller, home))
    except Refusal:
        if caller.access is Access.ANONYMOUS:
            raise Refusal("unauthenticated", "There is no such public document. Others need a token.") from None
        raise


def _as_seen_by(caller: Caller, view: dict[str, Any]) -> dict[str, Any]:
    if caller.access in (Access.ANONYMOUS, Access.PARTY):
        return {name: value for name, value in view.items() if name not in _STAFF_ONLY}
    return view
