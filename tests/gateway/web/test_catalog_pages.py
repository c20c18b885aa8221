"""The console's pages for the catalog and the production calendar."""

from dataclasses import replace

import pytest

from formcatalog.columns import as_cells, columns_for
from formcatalog.roles import Roles
from gateway.clock import Clock
from gateway.operations.form_cells import Wording
from tests.support.console import submit, words
from tests.support.gateway import ENCRYPTED, FORMS
from tests.support.tables import as_csv
from tests.support.upkeep import hidden, signed_in

SINCE = f"{Clock().today().year + 1}-03-01"
PAGE = f"/console/catalog/{ENCRYPTED}"


@pytest.fixture
def console(gateway):
    with signed_in(gateway) as opened:
        yield opened


def upload(console, since=SINCE):
    rows = [as_cells(replace(FORMS[ENCRYPTED], **each)) for each in ({"encrypt": False}, {"code": "BRAND_NEW"})]
    table = as_csv([list(rows[0]), *(list(each.values()) for each in rows)])
    return console.post("/console/catalog-import", {"file": ("amendment.csv", table)}, since=since)


def form_on(gateway, code=ENCRYPTED, day=SINCE):
    return gateway.edo("form", "show", code, "--on", day)


def untouched(page):
    return {name.removeprefix("was."): value for name, value in hidden(page).items()}


def test_an_amendment_is_shown_cell_by_cell_and_applied_once(console, gateway):
    preview = upload(console)
    assert "Encrypt Да Нет" in words(preview) and "BRAND_NEW" in preview.text and form_on(gateway)["encrypt"]
    assert "added: 1; changed: 1" in words(submit(console.site, preview)) and not form_on(gateway)["encrypt"]
    gateway.edo("form", "amend", ENCRYPTED, "--from", SINCE, "--encrypt")
    assert "added: 1; changed: 1" in words(again := submit(console.site, preview)) and form_on(gateway)["encrypt"]
    assert again.status_code == 200
    assert console.actors_of("form.revised").count("login:olga") == 2


def test_an_amendment_is_not_applied_if_its_differences_have_changed(console, gateway):
    preview = upload(console)
    gateway.amend(ENCRYPTED, "--retention", "75 лет")
    again = submit(console.site, preview, {"reason": "Протокол 12"})
    assert again.status_code >= 400 and form_on(gateway)["encrypt"]
    assert "<del>75 лет</del>" in again.text and 'value="Протокол 12"' in again.text
    assert submit(console.site, again).status_code == 200 and not form_on(gateway)["encrypt"]


def test_a_file_without_a_date_asks_for_one_and_need_not_be_uploaded_again(console):
    asked = upload(console, since="")
    assert asked.status_code == 422 and "Give the date" in words(asked)
    assert "shown" in hidden(submit(console.site, asked, {"since": SINCE, "compare": "1"}))


def test_a_date_that_was_typed_and_not_compared_is_shown_before_it_is_applied(console, gateway):
    later = SINCE.replace("-03-", "-04-")
    again = submit(console.site, upload(console), {"since": later})
    assert f"From {later} the catalog changes" in words(again) and form_on(gateway, day=later)["encrypt"]


def test_a_past_date_must_be_allowed(console, gateway):
    preview = upload(console, since="2024-01-01")
    assert submit(console.site, preview).status_code == 422 and form_on(gateway)["encrypt"]
    assert submit(console.site, preview, {"backdate": "1"}).status_code == 200 and not form_on(gateway)["encrypt"]


def test_amending_one_cell_leaves_a_later_change_of_another(console, gateway):
    gateway.edo("form", "amend", ENCRYPTED, "--from", SINCE, "--retention", "75 лет")
    page = console.get(f"{PAGE}/amend")
    console.confirm(page, **untouched(page) | {"viewer": "LibreOffice", "since": SINCE})
    assert (form_on(gateway)["viewer"], form_on(gateway)["retention"]) == ("LibreOffice", "75 лет")


def test_a_refused_new_form_keeps_what_was_typed_and_can_then_be_added(console, gateway):
    cells = untouched(console.get(f"{PAGE}/amend")) | {"code": "BRAND_NEW", "title": "Новая форма", "since": SINCE}
    refused = console.post("/console/catalog-add", **cells | {"signature_oid": ""})
    assert refused.status_code == 422 and ">Новая форма</textarea>" in refused.text
    console.post("/console/catalog-add", **cells)
    assert form_on(gateway, "BRAND_NEW") == form_on(gateway) | {"code": "BRAND_NEW", "title": "Новая форма"}


def test_a_form_is_retired_from_a_date(console):
    assert "not in force" in words(console.confirm(console.get(f"{PAGE}/retire"), since=SINCE))
    assert "not in force" not in words(console.get(PAGE))


def test_every_cell_reads_back_as_it_was_shown(gateway):
    with gateway.home() as home:
        wording, columns = Wording(home), columns_for(Roles())
    for form in (*FORMS.values(), replace(FORMS[ENCRYPTED], daily=True, update_grounds=("a", "b"))):
        assert replace(form, **{name: columns[name].parse(cell) for name, cell in wording.cells(form).items()}) == form


def test_a_calendar_shows_the_days_that_change_before_it_is_loaded(console, gateway):
    off = [*(f"01.0{day}" for day in range(1, 9)), "01.10", "02.23", "03.08", "05.01", "05.09", "06.12", "11.06"]
    decree = '<calendar year="2028">{}</calendar>'.format("".join(f'<day d="{day}" t="1"/>' for day in off))
    preview = console.post("/console/calendar-import", {"file": ("2028.xml", decree.encode())})
    assert "Will be days off 10.01.2028" in words(preview) and gateway.edo("calendar", "show", 2028)["provisional"]
    submit(console.site, preview)
    assert "2028-01-10" in gateway.edo("calendar", "show", 2028)["non_working"]
    assert console.actors_of("calendar.imported")[-1] == "login:olga"
