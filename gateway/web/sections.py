"""The participants' site: the open section, a party's own, and the addresses that download scripts use."""

from dataclasses import replace
from datetime import timedelta
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import RedirectResponse
from sqlalchemy import false, func
from sqlmodel import Session, col, select

from formcatalog.dates import Period, parse_date
from formcatalog.errors import CatalogError
from formcatalog.forms import Channel, Form
from formcatalog.spelling import skeleton
from gateway.channels import site
from gateway.documents.search import PAGE, Condition, Search, find, page
from gateway.errors import Refusal
from gateway.home import Home
from gateway.registry.catalog import StoredCatalog, governing_form
from gateway.store.ids import first_id
from gateway.store.tables.documents import VOID_STATES, Delivery, Document, Signature, State
from gateway.store.tables.keys import OwnKey
from gateway.text import printable
from gateway.web import downloads
from gateway.web.access import Anyone, AParty, TheHome, visible_to
from gateway.web.filters import After, Filters
from gateway.web.pages import render
from signing.pki.certificates import parse_certificate

router = APIRouter(include_in_schema=False)
ROWS = 50
_Words = Annotated[str, Query(max_length=200)]


@router.get("/")
def front(caller: Anyone) -> Response:
    return RedirectResponse("/public/")


@router.get("/public/")
def open_section(
    home: TheHome, caller: Anyone, search: Filters, request: Request, q: _Words = "", after: After = ""
) -> Response:
    search = replace(search, also=[site.in_open_section(home.clock.today())])
    return render(request, "section.html", private=False, **_listing(home, search, Channel.SITE_PUBLIC, q, after))


@router.get("/private/")
def own_section(
    home: TheHome,
    caller: AParty,
    search: Filters,
    request: Request,
    q: _Words = "",
    after: After = "",
    new: bool = False,
) -> Response:
    own = site.in_section_of(caller.party_code or "", home.clock.today())
    search = replace(search, party=caller.party_code, state=State.PUBLISHED if new else None, also=[own])
    return render(request, "section.html", private=True, **_listing(home, search, Channel.SITE_PRIVATE, q, after))


@router.get("/private/{document_id}")
def own_document(home: TheHome, caller: AParty, request: Request, document_id: str) -> Response:
    with home.reading() as session:
        document, delivery = find(session, document_id, site.in_section_of(caller.party_code or "", home.clock.today()))
        signature = session.get(Signature, document.id)
        values: dict[str, Any] = {
            "form": governing_form(session, document.revision),
            "signer": signature and parse_certificate(session.get_one(OwnKey, signature.signer).certificate),
            "successor": _successors(session, [document.id]).get(document.id),
        }
    return render(request, "own_document.html", document=document, delivery=delivery, signature=signature, **values)


@router.get("/nreport")
def nreport(
    home: TheHome,
    caller: Anyone,
    request: Request,
    fid: str = "",
    rname: str = "",
    rdate: str = "",
    zip: bool = False,
    sig: bool = False,
) -> Response:
    """One file, by `fid`; or a page of links to a form's files for a date."""
    if fid:
        return downloads.serve(home, caller, fid, content=zip or not sig, signature=zip or sig)
    if not rname:
        raise Refusal("bad_request", "Give fid, or rname and rdate.")
    also = [visible_to(caller, home), col(Delivery.channel).in_([Channel.SITE_PUBLIC, Channel.SITE_PRIVATE])]
    with home.reading() as session:
        form = next(
            each.form for each in reversed(StoredCatalog(session).history(printable(rname.upper()))) if each.form
        )
        if not form.is_public and caller.access == "anonymous":  # an empty list would hide that the visit has ended
            raise Refusal("unauthenticated", "Sign in at /auth first.")
        found = page(session, Search(form=form.code, also=[*also, *([_dated(rdate)] if rdate else [])]), PAGE)
    return render(request, "nreport.html", documents=[document for document, _ in found])


def _dated(rdate: str) -> Condition:
    """The date stands in the file's name, is the first of its settlement month, or is the day it was accepted."""
    try:
        day = parse_date(f"{rdate[:4]}-{rdate[4:6]}-{rdate[6:]}" if rdate.isdecimal() else rdate)
    except CatalogError:
        raise Refusal("bad_request", "rdate is a date written as YYYYMMDD.") from None
    of_month = col(Document.period) == str(Period.of(day)) if day.day == 1 else false()
    accepted = col(Document.id).between(first_id(day), first_id(day + timedelta(days=1)))
    return col(Document.filename).contains(first_id(day)) | of_month | accepted


def _listing(home: Home, search: Search, channel: Channel, words: str, after: str) -> dict[str, Any]:
    with home.reading() as session:
        rows = StoredCatalog(session).numbered
        offered = {form.code: form for form in rows.values() if form.channel is channel}
        also = [*search.also, *(_mentions(word, rows) for word in printable(words).split())]
        if not search.party:  # so that the search starts from the index of forms
            also.append(col(Document.form_code).in_(offered))
        found = page(session, replace(search, also=also), ROWS + 1, after)
        successors = _successors(session, [document.id for document, _ in found])
    return {
        "rows": [
            (document, delivery, rows[document.revision], successors.get(document.id))
            for document, delivery in found[:ROWS]
        ],
        "forms": sorted(offered.values(), key=lambda form: form.title),
        "following": found[ROWS - 1][0].id if len(found) > ROWS else None,
    }


def _mentions(word: str, rows: dict[int, Form]) -> Condition:
    titled = [
        number for number, form in rows.items() if skeleton(word) and skeleton(word) in skeleton(form.code + form.title)
    ]
    in_name = func.lower(Document.filename).contains(word.lower(), autoescape=True)
    return in_name | col(Document.revision).in_(titled) | (col(Document.id) == word.upper())


def _successors(session: Session, ids: list[str]) -> dict[str | None, str]:
    query = select(Document.replaces, Document.id).join(Delivery).where(col(Document.replaces).in_(ids))
    return dict(session.exec(query.where(col(Delivery.state).not_in([*VOID_STATES, State.QUEUED]))).all())
