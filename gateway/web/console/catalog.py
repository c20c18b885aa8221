"""The catalog of forms."""

from fastapi import APIRouter, Request, Response

from formcatalog.columns import COLUMNS, as_cells
from formcatalog.dates import parse_date
from gateway.operations.forms import form_history
from gateway.registry.catalog import StoredCatalog
from gateway.text import printable
from gateway.web.access import Staff, TheHome
from gateway.web.pages import render

router = APIRouter(prefix="/console", include_in_schema=False)


@router.get("/catalog")
def catalog(home: TheHome, caller: Staff, request: Request, on: str = "") -> Response:
    day = parse_date(on) if on else home.clock.today()
    with home.reading() as session:
        return render(request, "console/catalog.html", forms=StoredCatalog(session).forms(day), day=day)


@router.get("/catalog/{code}")
def form_page(home: TheHome, caller: Staff, request: Request, code: str, on: str = "") -> Response:
    day = parse_date(on) if on else home.clock.today()
    with home.reading() as session:
        revisions, form = form_history(home, printable(code)), StoredCatalog(session).in_force(code, day)
    return render(
        request,
        "console/form.html",
        code=code,
        day=day,
        cells=form and as_cells(form),
        revisions=revisions,
        titles={name: column.titles[0] for name, column in COLUMNS.items()},
    )
