"""Writing a listing to CSV, xlsx or docx. No cell can run as a formula."""

import codecs
import csv
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any

from gateway.errors import Refusal
from gateway.store.files import atomically
from gateway.text import printable

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_XLSX_ROWS = 1_048_576
_DOCX_ROWS = 10_000


def export(rows: Iterable[Mapping[str, Any]], columns: Sequence[str], path: Path) -> int:
    """Write every key of the rows (`columns` when there are none), and return how many rows there were."""
    writer = {".csv": _write_csv, ".xlsx": _write_xlsx, ".docx": _write_docx}.get(path.suffix.lower())
    if writer is None:
        raise Refusal("bad_output.unknown_ending", name=path.name)
    remaining = iter(rows)
    first = next(remaining, None)
    titles = list(first or columns)
    cells = ([row.get(title) for title in titles] for row in chain([first] if first else [], remaining))
    with atomically(path, 0o666) as file:
        return writer(titles, cells, file)


def as_text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list | tuple) and all(isinstance(each, str) for each in value):
        return ", ".join(value)
    if isinstance(value, list | tuple | dict):
        return json.dumps(value, ensure_ascii=False, default=str)
    return str(value)


def _write_csv(titles: list[str], rows: Iterator[list[Any]], file: IO[bytes]) -> int:
    count = 0
    writer = csv.writer(codecs.getwriter("utf-8-sig")(file))  # Excel needs the mark to see UTF-8
    writer.writerow(titles)
    for row in rows:
        writer.writerow(map(_inert, row))
        count += 1
    return count


def _inert(value: object) -> str:
    text = as_text(value)
    is_formula = not isinstance(value, int | float) and text.lstrip("' ").startswith(_FORMULA_STARTS)
    return "'" + text if is_formula else text


def _write_xlsx(titles: list[str], rows: Iterator[list[Any]], file: IO[bytes]) -> int:
    import xlsxwriter

    count = 0
    with xlsxwriter.Workbook(file, {"constant_memory": True}) as book:

        def new_sheet() -> Any:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, titles, book.add_format({"bold": True}))
            sheet.set_column(0, len(titles) - 1, 24)
            sheet.freeze_panes(1, 0)
            return sheet

        sheet, line = new_sheet(), 0
        for row in rows:
            count, line = count + 1, line + 1
            if line == _XLSX_ROWS:
                sheet, line = new_sheet(), 1
            for column, value in enumerate(row):
                if isinstance(value, int | float) and not isinstance(value, bool):
                    sheet.write_number(line, column, value)
                elif text := as_text(value):
                    sheet.write_string(line, column, text)
    return count


def _write_docx(titles: list[str], rows: Iterator[list[Any]], file: IO[bytes]) -> int:
    import docx
    from docx.enum.section import WD_ORIENT
    from docx.shared import Cm, Pt

    listed = list(islice(rows, _DOCX_ROWS + 1))
    if len(listed) > _DOCX_ROWS:
        raise Refusal("too_large.docx", limit=_DOCX_ROWS)
    document = docx.Document()
    page = document.sections[0]
    page.orientation, page.page_width, page.page_height = WD_ORIENT.LANDSCAPE, Cm(29.7), Cm(21)
    page.left_margin = page.right_margin = Cm(1)
    document.styles["Normal"].font.size = Pt(7)
    table = document.add_table(0, len(titles), "Table Grid")
    for row in (titles, *listed):
        for cell, value in zip(table.add_row().cells, row, strict=True):
            cell.paragraphs[0].add_run(printable(as_text(value))).bold = row is titles
    document.save(file)
    return len(listed)
