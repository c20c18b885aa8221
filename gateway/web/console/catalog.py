"""The catalog of forms, and the page of one."""

from fastapi import APIRouter, Request, Response

from formcatalog.columns import parse_code
from formcatalog.dates import parse_date
from gateway.operations.catalog import load_catalog
from gateway.operations.form_cells import Wording
from gateway.operations.form_search import find_forms
from gateway.operations.forms import form_history
from gateway.web.access import Staff, TheHome
from gateway.web.pages import render

router = APIRouter(prefix="/console/catalog", include_in_schema=False)


@router.get("")
def catalog(home: TheHome, caller: Staff, request: Request, on: str = "", q: str = "") -> Response:
    day = parse_date(on) if on else home.clock.today()
    forms = find_forms(load_catalog(home), day, text=q)
    return render(request, "console/catalog.html", forms=forms, day=day, wording=Wording(home))


@router.get("/{code}")
def form_page(home: TheHome, caller: Staff, request: Request, code: str, on: str = "") -> Response:
    code, day = parse_code(code), parse_date(on) if on else home.clock.today()
    return render(
        request,
        "console/form.html",
        code=code,
        day=day,
        revisions=form_history(home, code),
        form=load_catalog(home).in_force(code, day),
        wording=Wording(home),
    )
