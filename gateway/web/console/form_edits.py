"""Adding, amending and retiring one form."""

from datetime import date

from fastapi import APIRouter, Request, Response

from formcatalog.columns import COLUMNS, REGULATORS_COLUMNS
from formcatalog.dates import parse_date
from formcatalog.forms import Form
from gateway.home import Home
from gateway.operations import forms
from gateway.operations.catalog import load_catalog
from gateway.operations.form_cells import Wording, column_choices
from gateway.operations.form_search import show_form
from gateway.operations.revisions import Effective
from gateway.web.access import Operator, Staff, TheHome
from gateway.web.forms import Posted, Typed, answer, finished
from gateway.web.pages import render

router = APIRouter(prefix="/console", include_in_schema=False)

_EDITED = [name for name in COLUMNS if name != "code"]


@router.get("/catalog-add")
def new_form_page(home: TheHome, caller: Staff, request: Request, like: str = "", on: str = "") -> Response:
    """With `like`, the columns start as those of that form."""
    day = _day(home, on)
    return _editor(home, request, None, show_form(load_catalog(home), like, day) if like else None, day)


@router.post("/catalog-add")
def add_form(home: TheHome, caller: Operator, request: Request, typed: Posted) -> Response:
    def act() -> Response:
        cells = {name: typed[name] for name in _EDITED if name in typed}
        done = forms.add_form(home.acting_as(caller.actor), typed["code"], cells, None, effective(typed))
        return finished(request, _address(done.form.code, done.from_), done.warnings)

    return answer(request, typed, act, lambda: new_form_page(home, caller, request))


@router.get("/catalog/{code}/amend")
def amend_page(home: TheHome, caller: Staff, request: Request, code: str, on: str = "") -> Response:
    day = _day(home, on)
    form = show_form(load_catalog(home), code, day)
    return _editor(home, request, form.code, form, day)


@router.post("/catalog/{code}/amend")
def amend_form(home: TheHome, caller: Operator, request: Request, code: str, typed: Posted, on: str = "") -> Response:
    """Only the cells that the person changed are passed on. On the chosen date the others may read otherwise."""

    def act() -> Response:
        cells = {name: typed[name] for name in _EDITED if name in typed and typed[name] != typed[f"was.{name}"]}
        done = forms.amend_form(home.acting_as(caller.actor), code, cells, effective(typed))
        return finished(request, _address(done.form.code, done.from_), done.warnings)

    return answer(request, typed, act, lambda: amend_page(home, caller, request, code, on))


@router.get("/catalog/{code}/retire")
def retire_page(home: TheHome, caller: Staff, request: Request, code: str, on: str = "") -> Response:
    day = _day(home, on)
    form = show_form(load_catalog(home), code, day)
    return render(request, "console/form_retire.html", form=form, day=day, since=max(day, home.clock.today()))


@router.post("/catalog/{code}/retire")
def retire_form(home: TheHome, caller: Operator, request: Request, code: str, typed: Posted, on: str = "") -> Response:
    def act() -> Response:
        done = forms.retire_form(home.acting_as(caller.actor), code, effective(typed))
        return finished(request, _address(done.code, done.from_), done.warnings)

    return answer(request, typed, act, lambda: retire_page(home, caller, request, code, on))


def effective(typed: Typed) -> Effective:
    return Effective(parse_date(typed["since"]), typed["reason"], "backdate" in typed)


def _editor(home: Home, request: Request, code: str | None, model: Form | None, day: date) -> Response:
    wording = Wording(home)
    return render(
        request,
        "console/form_edit.html",
        code=code,
        since=max(day, home.clock.today()),
        day=day,
        cells=wording.cells(model) if model else {},
        regulators=[name for name in _EDITED if name in REGULATORS_COLUMNS],
        own=[name for name in _EDITED if name not in REGULATORS_COLUMNS],
        choices=column_choices(home),
        wording=wording,
    )


def _day(home: Home, on: str) -> date:
    return parse_date(on) if on else home.clock.today()


def _address(code: str, day: date) -> str:
    return f"/console/catalog/{code}?on={day}&saved=1"
