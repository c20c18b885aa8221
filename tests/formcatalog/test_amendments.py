import csv
import io
import zipfile
from dataclasses import replace
from datetime import date

import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from formcatalog.amendment_files import read_amendment
from formcatalog.builtin import builtin_catalog
from formcatalog.catalog import Catalog
from formcatalog.columns import COLUMNS, as_cells
from formcatalog.errors import CatalogError
from formcatalog.forms import Channel, Form, Role
from gateway.export import export
from tests.support.tables import as_csv, as_docx, as_xls, as_xlsx

DAY = date(2027, 1, 1)
FORMS = [replace(form, deadline=None) for form in builtin_catalog().forms(DAY)[:4]]
HEADER, ROWS = list(as_cells(FORMS[0])), [list(as_cells(form).values()) for form in FORMS]


def forms_in(data):
    return [each.after for each in read_amendment(data).changes(Catalog([]), DAY)]


def untidy():
    """The same rows under every liberty that people take."""

    def typed(cell):
        cell = {"АТС": "АО «АТС»", "Нет": "HET", "xls": "хls"}.get(cell, cell)
        return " " + cell.replace("Реестр ", "Pеeстр\xa0 ").replace("_DOG", "_DОG")

    header, rows = [each.upper() for each in HEADER[::-1]], [list(map(typed, row[::-1])) for row in ROWS]
    return [["Приложение 2"], [], header, list(range(1, 14)), *rows[:2], [], ["Страница 2"], header, *rows[2:]]


@pytest.mark.parametrize(
    "save",
    [
        as_xlsx,
        as_xls,
        as_docx,
        lambda rows: as_csv(rows, ";", "cp1251"),
        lambda rows: as_csv(rows, "\t", "utf-16"),
        lambda rows: as_csv(rows, ",", "utf-8-sig"),
    ],
)
def test_files_as_people_save_them(save):
    assert forms_in(save(untidy())) == FORMS


def altered(column, text):
    row = list(ROWS[0])
    row[list(COLUMNS).index(column)] = text
    return row


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (as_docx([HEADER, ROWS[1], altered("encrypt", "иногда")]), "table 1, row 3, column «Шифровать»"),
        (as_xlsx([HEADER, altered("signature_oid", "")]), "sheet «Лист1», row 2, column «Область применения ЭП»"),
        (as_csv([HEADER, altered("format", "xls, xml")]), "row 2, column «Формат»"),
        (as_csv([HEADER, ROWS[0], altered("retention", "1 год")]), "disagree in column «Срок хранения"),
        (as_csv([HEADER, ROWS[0], ["Удалить:"], ROWS[0]]), "both given in row 2 and removed in row 4"),
        (as_csv([HEADER[:-2], ROWS[0][:-2]]), "lacks the column «Срок хранения"),
        (as_csv([HEADER, [*ROWS[0], "?"]]), "column 14 stands under no title"),
        (
            as_docx([HEADER, ROWS[0]], struck=(1, 1)),
            "table 1, row 2, column «Наименование формы»: The text is struck",
        ),
        (as_docx([HEADER, ROWS[0]])[:-300], "damaged"),
        (as_csv([HEADER, altered("title", "Акт\x1b[2J")]), "unprintable character"),
        (as_csv([HEADER, ROWS[0]]) + "Акт".encode("cp1251"), "not UTF-8 text from byte"),
        (b"", "No row of the file is a header"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_ambiguous_is_refused_with_its_place(data, words):
    with pytest.raises(CatalogError, match=words):
        read_amendment(data)


@pytest.mark.parametrize(
    ("heading", "retired"),
    [
        ("Изложить в следующей редакции:", [0]),
        ("Изменить срок хранения:", [0]),
        ("Продолжение таблицы", [0, 1]),
        ("б) удалить:", [0, 1]),
        ("2.1. Из приложения 2 исключить следующие строки:", [0, 1]),
        ("Исключить шифрование для следующих форм:", None),
        ("Уточнить сроки:", None),
    ],
)
def test_a_heading_is_read_or_refused_but_never_guessed(heading, retired):
    data = as_csv([["Удалить"], HEADER, ROWS[0], [heading], HEADER, ROWS[1]])
    if retired is None:
        with pytest.raises(CatalogError, match=f"not clear what «{heading}» does to the form in row 6"):
            read_amendment(data)
    else:
        assert list(read_amendment(data).removed) == [FORMS[index].code for index in retired]


def test_other_ways_to_remove():
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        for name, rows in (("Добавить", [HEADER, ROWS[0]]), ("Удалить", [["Код формы"], [FORMS[1].code]])):
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    assert list(read_amendment(file.getvalue()).removed) == [FORMS[1].code]
    in_words = read_amendment(as_csv([HEADER, ROWS[0], ["Удалить формы A и B."]]))
    assert not in_words.removed and "retires nothing" in str(in_words.warnings[0])


@pytest.mark.parametrize(
    ("lines", "days"),
    [
        (["Дата вступления в силу: 1 марта 2027 года (решение от 24.12.2026).", "Принято 25.12.2026"], ["2027-03-01"]),
        (["Дата вступления в силу:", "с «01» марта 2027 г."], ["2027-03-01"]),
        (["Дата вступления в силу: 01.03.2027", "Дата вступления в силу: 01.07.2027"], ["2027-03-01", "2027-07-01"]),
        (["Дата вступления в силу: вместе с постановлением от 27.12.2026, но не ранее 1 марта 2027 года"], []),
    ],
)
def test_the_stated_date(lines, days):
    stated = read_amendment(as_csv([*([each] for each in lines), HEADER, ROWS[0]])).stated_dates
    assert sorted(map(str, stated)) == days


def test_a_small_file_cannot_fill_the_memory():
    with xlsxwriter.Workbook(sparse := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "a")
        sheet.write("XFD1048576", "b")
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as package:
        package.writestr("word/document.xml", bytes(129 << 20))
    for file in (sparse, packed):
        with pytest.raises(CatalogError) as raised:
            read_amendment(file.getvalue())
        assert raised.value.code == "too_large"


texts = st.text("абвГД abcXY=+-@'\",;|«»<&1", min_size=1, max_size=12).map(COLUMNS["basis"].parse).filter(bool)
terms = st.sampled_from([None, "5 лет", "6 месяцев", "3 года с даты прекращения ДПМ"])
forms = st.builds(
    Form,
    st.from_regex(r"[A-Z][A-Z0-9_]{0,9}", fullmatch=True),
    texts,
    texts,
    st.sampled_from(["xls", "xml", "pdf"]),
    st.sampled_from(Role),
    st.sampled_from(Role),
    st.sampled_from(Channel),
    st.booleans(),
    st.booleans(),
    st.sampled_from([None, "1.3.6.1.4.1.18545.1.2.1.7"]),
    texts.map(COLUMNS["viewer"].parse),
    terms,
    terms,
)


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "docx"])
@settings(max_examples=25)
@given(st.lists(forms, min_size=1, max_size=4, unique_by=lambda form: form.code))
def test_an_export_imports_back_unchanged(tmp_path, suffix, listed):
    export(map(as_cells, listed), HEADER, path := tmp_path / f"catalog.{suffix}")
    assert forms_in(path.read_bytes()) == sorted(listed, key=lambda form: form.code)
    if suffix == "csv":
        cells = [cell for row in csv.reader(io.StringIO(path.read_text("utf-8-sig"))) for cell in row]
        assert not any(cell.startswith(tuple("=+-@")) for cell in cells)
