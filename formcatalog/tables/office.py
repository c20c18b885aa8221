"""Lines of a Word or Excel file."""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import date, datetime
from typing import Any

from formcatalog.errors import CatalogError
from formcatalog.tables.lines import MAX_CELLS, MAX_UNPACKED_BYTES, Line, bad_table, too_large

ZIP, OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_W = "{http://schemas.openxmlformats.org/wordprocessingml/2006/main}"
_MARKS = {f"{_W}tab": " ", f"{_W}br": "\n", f"{_W}cr": "\n", f"{_W}noBreakHyphen": "-"}
_CELL_NAME = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_WIDEST_WORD_TABLE = 63


def office_lines(data: bytes) -> list[Line]:
    try:
        return list(_word_lines(data) if data.startswith(ZIP) and _is_word(data) else _sheet_lines(data))
    except (CatalogError, KeyboardInterrupt):
        raise
    except BaseException as error:  # calamine reports some damage as a Rust panic, which is no Exception
        raise bad_table(
            "The file is damaged, password-protected, or not a docx, xlsx or xls. Save it again as one of those."
        ) from error


def _is_word(data: bytes) -> bool:
    """Also refuses a package that would fill the memory."""
    with zipfile.ZipFile(io.BytesIO(data)) as package:
        if sum(each.file_size for each in package.infolist()) > MAX_UNPACKED_BYTES:
            raise too_large(f"unpacks to more than {MAX_UNPACKED_BYTES >> 20} MiB")
        for name in package.namelist():
            if "worksheets/" in name:
                _check_extent(package.read(name))
        return any(name.startswith("word/") for name in package.namelist())


def _check_extent(sheet: bytes) -> None:
    rows = columns = 0
    for match in _CELL_NAME.finditer(sheet):
        column = sum((letter - 64) * 26**power for power, letter in enumerate(reversed(match[1])))
        rows, columns = max(rows, int(match[2])), max(columns, column)
    if rows * columns > MAX_CELLS:
        raise too_large(f"spans more than {MAX_CELLS} cells")


def _sheet_lines(data: bytes) -> Iterator[Line]:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    for name in book.sheet_names:
        sheet = book.get_sheet_by_name(name)
        rows = [list(map(_sheet_text, row)) for row in sheet.to_python(skip_empty_area=False)]
        for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
            for row in rows[top + 1 : bottom + 1]:
                if any(row) and left < len(row):
                    row[left] = rows[top][left]
        yield Line(0, [f"{name}:"], is_prose=True)  # a sheet's name heads it
        for number, cells in enumerate(rows, start=1):
            yield Line(number, cells, f"sheet «{name}»")


def _sheet_text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, date):
        return (value.date() if isinstance(value, datetime) else value).isoformat()
    return str(value)


def _word_lines(data: bytes) -> Iterator[Line]:
    import docx

    body, tables = docx.Document(io.BytesIO(data)).element.body, 0
    for block in body.xpath("(.//w:p | .//w:tbl)[not(ancestor::w:tbl)]"):
        if block.tag == f"{_W}p":
            yield Line(0, [_word_text(block)], is_prose=True)
        else:
            tables += 1
            yield from _word_table(block, f"table {tables}")


def _word_table(table: Any, name: str) -> Iterator[Line]:
    above: list[str] = []
    for number, row in enumerate(table.tr_lst, start=1):
        if row.xpath("w:trPr/w:del"):  # tracked changes are read as accepted
            continue
        line = Line(number, [""] * min(row.grid_before, _WIDEST_WORD_TABLE), name)
        for cell in row.xpath("w:tc | w:sdt/w:sdtContent/w:tc"):
            column = len(line.cells)
            if cell.xpath(".//w:r[w:t][w:rPr/w:strike[not(@w:val='0' or @w:val='false')]]"):
                raise bad_table(f"In {line.place}, column {column + 1}, text is struck through. Delete or restore it.")
            merged = cell.vMerge == "continue" and column < len(above)
            line.cells.append(above[column] if merged else "\n".join(map(_word_text, cell.iter(f"{_W}p"))))
            line.cells.extend([""] * min(cell.grid_span - 1, _WIDEST_WORD_TABLE))
        above = line.cells
        yield line


def _word_text(paragraph: Any) -> str:
    """Word splits a word into runs wherever it likes, so runs are joined with nothing between them."""
    pieces = paragraph.xpath(".//w:r[not(ancestor::w:moveFrom or ancestor::w:del)]/*")
    return "".join(each.text or "" if each.tag == f"{_W}t" else _MARKS.get(each.tag, "") for each in pieces)
