"""The sheets of an Excel 95–2003 workbook."""

import io
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import xlrd

from formcatalog.tables.lines import Mark, require_few_cells
from formcatalog.tables.sheets import LOWEST_VISIBLE_ROW_POINTS, Sheet, cell_text

_TWIPS_IN_A_POINT = 20
_NARROWEST_VISIBLE_COLUMN = 77  # in 256ths of a letter
_OLD_CODE_PAGES = (None, 1252)  # what Excel 95 files of Russian programs claim, while they hold windows-1251


def read_sheets(data: bytes) -> Iterator[Sheet]:
    book = _open(data)
    if book.biff_version < 80 and book.codepage in _OLD_CODE_PAGES:
        book = _open(data, encoding="cp1251")
    cells = 0
    for index in range(book.nsheets):
        source = book.sheet_by_index(index)
        sheet = Sheet(source.name, is_hidden=bool(source.visibility))
        if not sheet.is_hidden:
            require_few_cells(cells := cells + sum(map(source.row_len, range(source.nrows))))
            _read(book, source, sheet)
        book.unload_sheet(index)
        yield sheet


def _open(data: bytes, encoding: str | None = None) -> Any:
    return xlrd.open_workbook(
        file_contents=data,
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
        encoding_override=encoding,
        logfile=io.StringIO(),  # it would print its remarks
    )


def _read(book: Any, source: Any, sheet: Sheet) -> None:
    lowest = LOWEST_VISIBLE_ROW_POINTS * _TWIPS_IN_A_POINT
    for row, look in source.rowinfo_map.items():
        if look.hidden or (look.height_mismatch and look.height < lowest):  # the flag says that it was set by hand
            sheet.hidden_rows.add(row)
    columns = source.colinfo_map.items()
    sheet.hidden_columns = {index for index, look in columns if look.hidden or look.width < _NARROWEST_VISIBLE_COLUMN}
    sheet.merges = list({(top, end - 1, left) for top, end, left, _ in source.merged_cells})
    for row in range(source.nrows):
        sheet.rows.append([_text(book, cell) for cell in source.row(row)])
        for column, text in enumerate(sheet.rows[row]):
            if text and _is_struck(book, source, row, column, text):
                sheet.mark(row, column, Mark.STRUCK)


def _text(book: Any, cell: Any) -> str:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return str(xlrd.error_text_from_code[cell.value])
    if cell.ctype not in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
        return str(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)
    number_format = book.format_map.get(book.xf_list[cell.xf_index].format_key)
    is_date = cell.ctype == xlrd.XL_CELL_DATE and 1 <= cell.value < 2_900_000  # up to the year 9999
    value = xlrd.xldate_as_datetime(cell.value, book.datemode) if is_date else cell.value
    return cell_text(value, (number_format and number_format.format_str) or "")


def _is_struck(book: Any, source: Any, row: int, column: int, text: str) -> bool:
    """The cell's font holds until the first place at which the text names another."""
    own_font = book.xf_list[source.cell_xf_index(row, column)].font_index
    runs = [(0, own_font), *source.rich_text_runlist_map.get((row, column), ()), (len(text), own_font)]
    fonts = (font for (start, font), (end, _) in pairwise(runs) if text[start:end].strip())
    return any(font < len(book.font_list) and book.font_list[font].struck_out for font in fonts)
