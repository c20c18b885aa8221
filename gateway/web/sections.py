"""The participants' site: the open section, a party's own, and the addresses that download scripts use."""

from dataclasses import replace
from datetime import date
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import RedirectResponse

from formcatalog.dates import parse_date, parse_period
from formcatalog.errors import CatalogError
from gateway.documents.search import Search
from gateway.errors import Refusal
from gateway.operations import sections
from gateway.operations.downloads import download, month_archive
from gateway.store.tables.documents import State
from gateway.web.access import Anyone, AParty, TheHome
from gateway.web.downloads import as_attachment
from gateway.web.filters import After, filtered
from gateway.web.pages import render

router = APIRouter(include_in_schema=False)
ROWS = 50
_Words = Annotated[str, Query(max_length=200)]


@router.get("/")
def front(caller: Anyone) -> Response:
    return RedirectResponse("/public/")


@router.get("/public/")
def open_section(home: TheHome, caller: Anyone, request: Request, q: _Words = "", after: After = "") -> Response:
    def page(search: Search) -> Response:
        section = sections.open_section(home, search, q, ROWS, after)
        return render(request, "section.html", private=False, **vars(section))

    return filtered(request, page)


@router.get("/private/")
def own_section(
    home: TheHome, caller: AParty, request: Request, q: _Words = "", after: After = "", new: bool = False
) -> Response:
    party = caller.party_code or ""

    def page(search: Search) -> Response:
        search = replace(search, state=State.PUBLISHED if new else None)
        section = sections.own_section(home, party, search, q, ROWS, after)
        months, count = sections.own_months(home, party), sections.count_new(home, party)
        return render(request, "section.html", private=True, months=months, new=count, **vars(section))

    return filtered(request, page)


@router.get("/private/archive.zip")
def own_month(home: TheHome, caller: AParty, period: str) -> Response:
    return as_attachment(month_archive(home, caller, parse_period(period)))


@router.get("/private/{document_id}")
def own_document(home: TheHome, caller: AParty, request: Request, document_id: str) -> Response:
    own = sections.own_document(home, caller.party_code or "", document_id)
    return render(request, "own_document.html", **vars(own.offer), signature=own.signature, signer=own.signer)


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
        return as_attachment(download(home, caller, fid, content=zip or not sig, signature=zip or sig))
    if not rname:
        raise Refusal("bad_request.nreport")
    return render(request, "nreport.html", documents=sections.files_of_form(home, caller, rname, _day(rdate)))


def _day(rdate: str) -> date | None:
    try:
        return parse_date(f"{rdate[:4]}-{rdate[4:6]}-{rdate[6:]}" if rdate.isdecimal() else rdate) if rdate else None
    except CatalogError:
        raise Refusal("bad_request.rdate") from None
