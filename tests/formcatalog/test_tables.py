import csv
import re
from datetime import date

import pytest
import xlwt
from docx.enum.style import WD_STYLE_TYPE
from hypothesis import given
from hypothesis import strategies as st

from formcatalog.dates import parse_date
from formcatalog.errors import CatalogError
from formcatalog.tables import Layout, read_table
from formcatalog.tables.lines import MAX_BYTES, MAX_CELLS, MAX_ROWS
from tests.support import needs
from tests.support.tables import as_csv, as_docx, as_ods, as_xls, as_xlsx, packed, parts_of

LAYOUT = Layout(
    {"code": ("Код",), "name": ("Наименование",), "ends": ("Дата прекращения",), "period": ("Период",)},
    required=("code", "name"),
    is_heading=lambda text: text == "Удалить",
    last_resort={"ends": ("Дата",)},
)
TITLES = ["Код", "Наименование"]
ROWS = [TITLES, ["A1", "Север"], ["B2", "Юг"]]
WORKBOOKS = [as_xlsx, as_xls, as_ods]


def read(data):
    return read_table(data.encode() if isinstance(data, str) else data, LAYOUT)


def values(data):
    rows = read(data).rows
    assert [each.fault for each in rows] == [None] * len(rows)
    return [list(each.cells.values()) for each in rows]


def faults(data):
    return {each.number: str(each.fault) for each in read(data).rows if each.fault}


def warnings(data):
    return " ".join(map(str, read(data).warnings))


# What the author cannot see, or has crossed out


@pytest.mark.parametrize("save", [*WORKBOOKS, as_docx, as_csv])
def test_a_plain_table_gives_no_warning(save):
    assert (values(save(ROWS)), warnings(save(ROWS))) == (ROWS[1:], "")


@pytest.mark.parametrize("save", WORKBOOKS)
def test_a_hidden_sheet_is_skipped_with_a_warning(save):
    data = save(ROWS, hidden_sheet=[TITLES, ["C3", "Запад"]])
    assert values(data) == ROWS[1:] and "«Черновик» is hidden" in warnings(data)


@pytest.mark.parametrize("save", WORKBOOKS)
def test_a_hidden_row_is_refused(save):
    ((number, words),) = faults(save(ROWS, hidden_row=2)).items()
    assert number == 3 and "«Лист1», row 3, the row is hidden" in words


def test_a_row_with_no_height_is_hidden():
    def flatten(book, sheet):
        sheet.row(1).height_mismatch, sheet.row(1).height = True, 0

    assert list(faults(as_xls(ROWS, edit=flatten))) == [2]
    assert list(faults(as_xlsx(ROWS, edit=lambda book, sheet: sheet.set_row(1, 0.5)))) == [2]


@pytest.mark.parametrize("save", [*WORKBOOKS, as_docx])
@pytest.mark.parametrize("mark", ["struck", "partly_struck"])
def test_a_row_with_struck_text_is_refused(save, mark):
    ((number, words),) = faults(save(ROWS, **{mark: (1, 1)})).items()
    assert number == 2 and "column «Наименование»: The text is struck" in words


@pytest.mark.parametrize("save", WORKBOOKS)
def test_a_hidden_column_is_refused_only_if_it_is_read(save):
    rows = [[*TITLES, "Примечание"], ["A1", "Север", "было"]]
    assert "is hidden" in faults(save(rows, hidden_column=1))[2]
    assert values(save(rows, hidden_column=2, struck=(1, 2))) == [["A1", "Север"]]


def test_a_struck_title_is_refused():
    with pytest.raises(CatalogError, match="row 1, column «Код»: The text is struck"):
        read(as_xlsx(ROWS, struck=(0, 0)))


def test_a_hidden_heading_is_refused_and_other_hidden_text_is_skipped():
    with pytest.raises(CatalogError, match="The heading «Удалить» is hidden"):
        read(as_xlsx([*ROWS, ["Удалить"], ["C3", "Запад"]], hidden_row=3))
    table = read(as_xlsx([["С 1 марта"], *ROWS], struck=(0, 0)))
    assert "С 1 марта" not in table.prose and "С 1 марта" in str(table.warnings[0])


def test_a_condition_that_strikes_text_gives_a_warning():
    def edit(book, sheet):
        sheet.conditional_format("A2:B9", {"type": "no_blanks", "format": book.add_format({"font_strikeout": True})})

    assert "conditional format" in warnings(as_xlsx(ROWS, edit=edit))


def test_marks_are_found_in_cells_that_have_no_address():
    parts = parts_of(as_xlsx(ROWS, hidden_row=1, struck=(2, 1)))
    parts["xl/worksheets/sheet1.xml"] = re.sub(rb' r="\w+"', b"", parts["xl/worksheets/sheet1.xml"])
    assert list(faults(packed(parts))) == [2, 3]


@pytest.mark.parametrize("effect", ["hidden", "double_strike", "strike"])
def test_word_text_that_its_style_hides_or_strikes_is_refused(effect):
    def edit(document, table):
        setattr(document.styles.add_style("Base", WD_STYLE_TYPE.CHARACTER).font, effect, True)
        document.styles.add_style("Old", WD_STYLE_TYPE.CHARACTER).base_style = document.styles["Base"]
        table.cell(2, 1).paragraphs[0].add_run("о-Запад", "Old")

    assert list(faults(as_docx(ROWS, edit=edit))) == [3]


def test_tracked_changes_are_read_as_accepted_with_a_warning():
    parts = parts_of(as_docx(ROWS))
    deleted = "<w:del><w:r><w:delText>Запад</w:delText></w:r></w:del></w:p></w:tc></w:tr>".encode()
    parts["word/document.xml"] = parts["word/document.xml"].replace(b"</w:p></w:tc></w:tr>", deleted)
    assert values(packed(parts)) == ROWS[1:] and "tracked changes" in warnings(packed(parts))


# What Excel does to a value


@pytest.mark.parametrize("save", WORKBOOKS)
def test_a_date_cell_is_read_whatever_its_format(save):
    assert values(save([[*TITLES, "Дата"], [12345, "Север", date(2027, 1, 2)]])) == [["12345", "Север", "2027-01-02"]]


@pytest.mark.parametrize(
    ("value", "number_format", "text"),
    [
        (123, "000000", "000123"),
        (123456789012345, "0", "123456789012345"),
        (12345678901234567, "0", "1.23456789012346E+16"),
        (date(2027, 1, 31), "mmm-yy", "2027-01"),
        (date(2027, 1, 1), "[$-419]mmmm\\ yyyy;@", "2027-01"),
    ],
)
def test_a_number_is_read_as_its_author_sees_it(value, number_format, text):
    def in_xlsx(book, sheet):
        sheet.write(1, 0, value, book.add_format({"num_format": number_format}))

    def in_xls(book, sheet):
        sheet.write(1, 0, value, xlwt.easyxf(num_format_str=number_format))

    assert values(as_xlsx(ROWS, edit=in_xlsx))[0][0] == values(as_xls(ROWS, edit=in_xls))[0][0] == text


def test_a_failed_formula_is_not_read_as_an_empty_cell():
    in_xlsx = as_xlsx(ROWS, edit=lambda book, sheet: sheet.write_formula(2, 1, "=NA()", None, "#N/A"))
    in_xls = as_xls(ROWS, edit=lambda book, sheet: sheet.row(2).set_cell_error(1, "#REF!"))
    for data in (in_xlsx, in_xls, "Код;Наименование\nA1;Север\nB2;#ССЫЛКА!", "Код;Наименование\nA1;#1\nB2;#####"):
        assert ["Excel's error" in words for words in faults(data).values()] == [True]


def test_a_formula_with_no_result_is_refused():
    data = as_xlsx(ROWS, edit=lambda book, sheet: sheet.write_formula(3, 0, "=A2", None, ""))
    assert "without its result" in faults(data)[4]


def test_a_cell_that_spans_rows_belongs_to_each():
    in_xlsx = as_xlsx([TITLES, ["A1"], ["B2"]], edit=lambda book, sheet: sheet.merge_range(1, 1, 2, 1, "Север"))
    in_xls = as_xls([TITLES, ["A1"], ["B2"]], edit=lambda book, sheet: sheet.write_merge(1, 2, 1, 1, "Север"))
    assert values(in_xlsx) == values(in_xls) == [["A1", "Север"], ["B2", "Север"]]


@pytest.mark.parametrize(
    "name",
    ["SampleSS.xls", "SampleSS.xlsx", "biff5-cp1251.xls", "capital-SharedStrings.xlsx", "strict-ooxml.xlsx"],
)
def test_workbooks_of_other_writers_open(name):
    with pytest.raises(CatalogError, match="No row of the file is a header"):
        read(needs.shared(f"public-files/office/{name}").read_bytes())


# Titles


def test_extra_columns_are_ignored_with_one_warning():
    page = "№;Код;Телефон;Наименование;ИНН;Примечание\n1;A1;100;Север;77;да\n"
    assert values(page * 2) == [["A1", "Север"]] * 2
    assert warnings(page * 2) == "These columns are not known, and were ignored: «Телефон», «ИНН»."


@pytest.mark.parametrize("title", ["Перид", "Периуд", "Преиод", "Периоды", "peroid", "Пери.", "Период (до)"])
def test_a_slip_for_a_known_title_is_refused(title):
    with pytest.raises(CatalogError, match=f"row 1, the column «{re.escape(title)}» is not known, and looks like"):
        read(f"Код;Наименование;{title}\nA1;Север;01.2027")


def test_a_slip_in_a_required_title_is_named():
    with pytest.raises(CatalogError, match="a slip for «Наименование»"):
        read("Код;Наиминавание\nA1;Север")


def test_a_title_near_that_of_a_column_that_is_there_is_only_extra():
    assert "«Год»" in warnings("Код;Наименование;Год\nA1;Север;2027")


@pytest.mark.parametrize("title", ["ПЕРИОД*", "Пepиoд", "Период (ММ.ГГГГ)", "Период (необязательно)"])
def test_case_script_and_hints_do_not_change_a_title(title):
    assert read(f"Код;Наименование;{title}\nA1;Север;01.2027").rows[0]["period"] == "01.2027"


def test_a_vague_title_yields_to_an_exact_one():
    assert read("Код;Наименование;Дата\nA1;Север;1").rows[0]["ends"] == "1"
    assert read("Код;Наименование;Дата;Дата прекращения\nA1;Север;1;2").rows[0]["ends"] == "2"


@pytest.mark.parametrize("titles", ["Период;period", "Дата;Дата"])
def test_a_column_that_stands_twice_is_refused(titles):
    with pytest.raises(CatalogError, match="stands twice"):
        read(f"Код;Наименование;{titles}\nA1;Север;1;2")


def test_a_sheet_with_no_header_is_not_read_under_that_of_the_sheet_before():
    data = as_xlsx(ROWS, edit=lambda book, sheet: book.add_worksheet("Справочник").write_row(0, 0, ["C3", "Запад"]))
    assert values(data) == ROWS[1:] and "«Справочник» has no header" in warnings(data)


# Rows


def test_rows_that_sorting_left_above_the_header_are_not_dropped_silently():
    assert "The header is in row 2. Rows above it were skipped" in warnings("A1;Север\nКод;Наименование\nЯ1;Юг")
    assert warnings("Список\nОрганизация:;АТС\nКод;Наименование\nЯ1;Юг") == ""


@pytest.mark.parametrize(
    "line", ["Итого: 2;", "ИТОГО;2", ";Всего участников: 2", "Итого;1 250,00", "Всего;2 шт.", "Исполнитель: Иванов;"]
)
def test_a_total_or_a_signature_is_skipped_with_a_warning(line):
    data = f"Код;Наименование\nA1;Север\n{line}"
    assert values(data) == [["A1", "Север"]] and "Skipped row 3" in warnings(data)


@pytest.mark.parametrize("line", ["TOTAL;Тоталь", "Итого за год.xls;", "Итоговый;1", "Всего 5;11.01.2027"])
def test_a_row_that_only_starts_like_a_total_is_kept(line):
    assert values(f"Код;Наименование\n{line}") == [line.split(";")]


@pytest.mark.parametrize("delimiter", ";,\t|")
@pytest.mark.parametrize("name", ['"Север" ООО', '"ТД "Север"', '"Север', 'ООО "Север"'])
def test_a_quote_that_is_part_of_a_name_stays(delimiter, name):
    lines = [TITLES, ["A1", name], ["B2", '"Юг" АО']]
    assert values("\r\n".join(map(delimiter.join, lines))) == lines[1:]


def test_a_name_in_quotes_keeps_them_in_pasted_text():
    assert values('Код\tНаименование\nA1\t"Север"') == [["A1", '"Север"']]


@given(
    st.lists(st.text('аб "\n,;\t|', max_size=8).map(lambda text: f'{text}"я'.strip()), min_size=2, max_size=2),
    st.sampled_from(";,\t|"),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_what_a_csv_writer_wrote_comes_back_unchanged(cells, delimiter, quoting):
    assert values(as_csv([TITLES, cells, ROWS[1]], delimiter, quoting=quoting)) == [cells, ROWS[1]]


def test_a_refused_cell_is_named_by_its_title_and_the_row_that_excel_shows():
    (_, row) = read('Код;Наименование;ДАТА\nA1;"Се\nвер";\n\nB2;Юг;01/02/2027').rows
    with pytest.raises(CatalogError, match="In row 4, column «ДАТА»: «01/02/2027» could be"):
        row.read("ends", parse_date)


def test_a_web_page_named_xls_is_refused_with_what_to_do():
    with pytest.raises(CatalogError, match="save it as xlsx"):
        read("<html><table><tr><td>Код</td></tr></table>")


def test_the_limit_of_size_is_exact():
    table = b"code,name\nA1,North"
    assert len(read(table.ljust(MAX_BYTES)).rows) == 1
    with pytest.raises(CatalogError, match="larger than 32 MiB"):
        read(table.ljust(MAX_BYTES + 1))


@pytest.mark.parametrize(
    ("filler", "words"), [("\n" * (MAX_ROWS + 1), "rows"), (";" * MAX_CELLS, "cells")], ids=["rows", "cells"]
)
def test_text_with_too_many_rows_or_cells_is_refused(filler, words):
    with pytest.raises(CatalogError, match=f"more than \\d+ {words}"):
        read(f"Код;Наименование\n{filler}")
