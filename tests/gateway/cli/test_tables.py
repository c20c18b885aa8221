import re

import pytest

from gateway.cli.tables import print_rows
from tests.support.gateway import ENCRYPTED, FORMS


@pytest.mark.parametrize("line", ["audit receipts", "audit retention", "audit log --limit 9", "form list"])
def test_a_listing_fits_80_columns_and_cuts_no_id_or_form_code(gateway, monkeypatch, line):
    document = gateway.send(ENCRYPTED)
    gateway.serve()
    monkeypatch.setenv("COLUMNS", "80")
    text = gateway.run(*line.split()).stdout
    whole = {"form list": set(FORMS), "audit log --limit 9": {document}}.get(line, {document, ENCRYPTED})
    assert whole <= set(text.split()) and max(map(len, text.splitlines())) <= 80


def test_sentences_wrap_inside_their_column_where_a_table_fits(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "36")
    print_rows(["id", "reason"], [["A-1", "The relay refused it for now, and it is tried again."], ["B-22", ""]])
    assert capsys.readouterr().out.splitlines() == [
        "id     reason",
        "─" * 36,
        "A-1    The relay refused it for now,",
        "       and it is tried again.",
        "B-22",
    ]


def test_a_pipe_gets_each_row_on_one_line(capsys, monkeypatch):
    monkeypatch.delenv("COLUMNS", raising=False)
    print_rows(["id", "reason"], [["A-1", "word " * 400 + "end"]])
    assert capsys.readouterr().out.splitlines()[2].endswith("end")


def test_an_export_with_no_rows_names_its_columns_as_one_with_rows_does(gateway):
    def header(*filters):
        gateway.edo("audit", "log", *filters, "--output", gateway.folder / "log.csv")
        return set(re.findall(r"\w+", (gateway.folder / "log.csv").read_text("utf-8-sig").splitlines()[0]))

    assert "subject" in header("--until", "2001-01-01") <= header()
