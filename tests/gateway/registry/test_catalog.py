from dataclasses import replace
from datetime import date
from functools import partial

import pytest

from formcatalog.columns import as_cells
from gateway.errors import Refusal
from gateway.operations.catalog import import_amendment
from tests.support import needs
from tests.support.gateway import ENCRYPTED, FORMS, PUBLIC, SCOPE, TO_CFR
from tests.support.tables import as_csv


@pytest.mark.parametrize("name", ["amendment.docx", "amendment.txt"])
def test_the_amendment_turns_the_earlier_edition_into_the_later(make_gateway, name):
    file, old, new = needs.shared(f"appendix2/{name}"), make_gateway(folder="old"), make_gateway(folder="new")
    old.edo("init", "--edition", "2018-09-30")
    new.edo("init")
    preview = old.edo("catalog", "import", file, "--dry-run")
    assert old.refusal("catalog", "import", file)["code"] == "past_date" and len(old.edo("form", "list")) == 48
    done = old.edo("catalog", "import", file, "--backdate")
    assert [len(done[kind]) for kind in ("changed", "added", "retired", "warnings")] == [46, 3, 2, 1]
    assert "ASUD_PART_DVGRN_DEL_NOTICE stands twice" in done["warnings"][0]
    assert done["from"] == "2018-10-01" and preview["columns"] == done["columns"]
    assert old.edo("form", "list") == new.edo("form", "list")
    assert new.edo("catalog", "diff", "2018-09-30", "01.10.2018")["columns"] == done["columns"]
    again = old.edo("catalog", "import", file)
    assert again["added"] == again["changed"] == again["retired"] == []


def test_a_disagreeing_current_edition_is_a_warning(gateway):
    done = gateway.edo("catalog", "import", needs.shared("appendix2/amendment.txt"), "--from", "2099-01-01")
    assert any(f"«Действующая редакция» of {PUBLIC} disagrees" in each for each in done["warnings"])


def test_a_forms_life(gateway, clock):
    clock.set("2027-03-01 12:00")
    file = gateway.file(TO_CFR)
    added = gateway.edo("form", "add", "new_act", "--from", "02.03.2027", "--like", TO_CFR, "--title", "Акт")
    assert (added["code"], added["title"], added["channel"]) == ("NEW_ACT", "Акт", "aspmailer")
    assert gateway.refusal("send", file, "--form", "NEW_ACT")["code"] == "form_not_in_force"
    clock.set("2027-03-02 00:00:01")
    document = gateway.send("NEW_ACT", file=file, to=None)
    amend = ["form", "amend", "NEW_ACT", "--channel", "site_private", "--from", "2027-03-01"]
    assert gateway.refusal(*amend)["code"] == "form_not_in_force"
    clock.set("2027-03-05 10:00")
    amend[-1] = "2027-03-02"
    assert gateway.refusal(*amend)["code"] == "past_date"
    gateway.edo(*amend, "--backdate", "--reason", "Приказ 7")
    gateway.edo("form", "retire", "NEW_ACT", "--from", "2027-03-05")
    gateway.serve()
    assert gateway.state(document) == "sent"  # by the row that it was accepted under
    gateway.edo("form", "add", "NEW_ACT", "--from", "2027-04-01", "--like", "NEW_ACT")
    history = gateway.edo("form", "history", "NEW_ACT")
    assert [each["action"] for each in history] == ["added", "changed", "retired", "added"]
    assert history[1]["reason"] == "Приказ 7" and history[1]["actor"].startswith("user:")
    assert history[1]["columns"] == {"channel": {"from": "aspmailer", "to": "site_private"}}


@pytest.mark.parametrize(
    ("options", "code"),
    [
        (["add", "X1", "--title", "Акт"], "incomplete_form"),
        (["add", TO_CFR, "--like", TO_CFR], "form_exists"),
        (["amend", TO_CFR, "--retention", "долго"], "bad_term"),
        (["amend", TO_CFR, "--deadline", "dpm-final"], "unknown_rule"),
        (["amend", TO_CFR, "--expected", "nobody"], "unknown_group"),
        (["retire", TO_CFR[:-1]], "unknown_form"),
    ],
)
def test_bad_edits_change_nothing(gateway, options, code):
    assert gateway.refusal("form", *options, "--from", "2099-01-01")["code"] == code
    assert gateway.edo("catalog", "diff", "2020-01-01", "2099-01-01")["columns"] == {}


def test_a_change_is_not_undone_by_a_revision_dated_later(gateway):
    def amend(day, *options):
        return gateway.edo("form", "amend", TO_CFR, "--from", day, *options)

    amend("2099-04-01", "--title", "Апрель", "--viewer", "Calc")
    assert "carried into it" in amend("2099-03-01", "--retention", "15 лет", "--viewer", "Блокнот")["warnings"][0]
    april = gateway.edo("form", "show", TO_CFR, "--on", "2099-04-01")
    assert (april["title"], april["viewer"], april["retention"]) == ("Апрель", "Calc", "15 лет")
    gateway.edo("form", "retire", TO_CFR, "--from", "2099-05-01")
    gateway.edo("form", "add", TO_CFR, "--from", "2099-06-01", "--like", TO_CFR)
    gateway.edo("form", "retire", TO_CFR, "--from", "2099-02-01")
    assert gateway.refusal("form", "show", TO_CFR, "--on", "2099-04-15")["code"] == "form_not_in_force"
    assert gateway.edo("form", "show", TO_CFR, "--on", "2099-06-01")["title"] == "Апрель"


def test_filters(gateway):
    assert [each["code"] for each in gateway.edo("form", "list", "--channel", "site_public")] == [PUBLIC]
    found = gateway.edo("form", "list", "--recipient", "cfr", "--text", "ШТРАФ реестр")
    assert found and all(each["recipient"] == "cfr" and "штраф" in each["title"] for each in found)


def test_lint(gateway):
    gateway.edo("form", "amend", PUBLIC, "--from", "2030-01-01", "--encrypt")
    gateway.edo("form", "amend", ENCRYPTED, "--from", "2030-01-01", "--signature-oid", "1.2.3.4")
    found = {(each["code"], each["problem"]) for each in gateway.edo("catalog", "lint", "--on", "2030-01-01", status=1)}
    assert found >= {(PUBLIC, "public_encrypted"), (ENCRYPTED, "no_signing_key")}


def test_a_plain_table_keeps_bindings_and_retires_nothing(gateway):
    table = gateway.folder / "catalog.csv"
    gateway.edo("catalog", "export", "--output", table)
    header, *rows = table.read_text("utf-8-sig").splitlines()
    table.write_text(
        "\n".join([header, next(each for each in rows if each.startswith(TO_CFR)).replace("Excel", "Calc")])
    )
    assert gateway.refusal("catalog", "import", table)["code"] == "date_required"
    done = gateway.edo("catalog", "import", table, "--from", "2099-01-01")
    assert (done["retired"], done["columns"]) == ([], {TO_CFR: {"viewer": {"from": "Excel", "to": "Calc"}}})


def test_party_import_is_all_or_nothing(gateway):
    gateway.pair("NEW")
    table = gateway.folder / "parties.csv"
    rows = ["Код;Роль;Наименование;Почта;Сертификат", "URАLSBYT;Участник;АО «Урал»;a@u.example, b@u.example;NEW.crt"]
    table.write_text("\n".join([*rows, "SO;СО;СО ЕЭС;not an address;"]), "cp1251")
    assert "row 3, column «Почта»" in gateway.refusal("party", "import", table)["message"]
    assert len(gateway.edo("party", "list")) == 4
    table.write_text("\n".join([*rows, "CFR;ЦФР;АО «ЦФР»;;"]), "cp1251")
    assert gateway.edo("party", "import", table).items() >= {"added": ["URALSBYT"], "changed": ["CFR"]}.items()
    assert gateway.edo("party", "import", table)["unchanged"] == ["URALSBYT", "CFR"]
    assert gateway.edo("party", "show", "CFR")["emails"] == [gateway.address("CFR")]


def test_only_a_dry_run_that_differs_from_the_real_import_warns_of_it(gateway):
    gateway.edo("catalog", "export", "--output", table := gateway.folder / "catalog.csv")
    dry_run = ["catalog", "import", table, "--dry-run", "--from"]
    assert gateway.edo(*dry_run, "2020-01-01")["warnings"] == []  # it changes nothing, so it would pass
    table.write_bytes(table.read_bytes().replace(b"Excel", b"Calc"))
    assert (
        "would be refused" in (warning := gateway.edo(*dry_run, "2020-01-01")["warnings"][0])
        and "--backdate" in warning
    )
    for options in (["2099-01-01"], ["2020-01-01", "--backdate"]):
        assert "would be refused" not in str(gateway.edo(*dry_run, *options)["warnings"])


@pytest.mark.parametrize("way", ["command", "import", "dry run"])
def test_turning_encryption_on_names_what_will_still_leave_in_clear(gateway, way):
    gone = gateway.send(TO_CFR)
    gateway.serve()
    queued = gateway.send(TO_CFR)
    if way == "command":
        answer = gateway.amend(TO_CFR, "--encrypt")
    else:
        cells = as_cells(replace(FORMS[TO_CFR], encrypt=True))
        table = gateway.write("forms.csv", as_csv([cells, cells.values()]))
        answer = gateway.edo("catalog", "import", table, "--from", "2099-01-01", *["--dry-run"] * (way == "dry run"))
    (warning,) = answer["warnings"]
    assert "in clear" in warning and queued in warning and gone not in warning


def test_turning_signing_on_names_what_will_still_leave_unsigned(gateway):
    queued = gateway.send(PUBLIC)
    (warning,) = gateway.amend(PUBLIC, "--signature-oid", SCOPE)["warnings"]
    assert "unsigned" in warning and queued in warning


def test_an_import_is_refused_if_it_would_do_more_than_its_preview_showed(gateway):
    cells = as_cells(replace(FORMS[TO_CFR], viewer="Calc"))
    with gateway.home() as home:
        run = partial(import_amendment, home, as_csv([cells, cells.values()]), "a.csv", since=date(2099, 1, 1))
        shown = run(dry_run=True).difference.forms
        assert run(dry_run=True, shown=shown).difference.changed == [TO_CFR]
        gateway.amend(TO_CFR, "--encrypt")
        with pytest.raises(Refusal, match="since this preview"):
            run(shown=shown)
