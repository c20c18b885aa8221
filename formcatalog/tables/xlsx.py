"""The sheets of an xlsx. Calamine reads the values; how they are shown is read from the XML here."""

import io
import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from python_calamine import CalamineWorkbook

from formcatalog.tables.lines import Mark, require_few_cells, require_few_rows
from formcatalog.tables.package import Package, attributes
from formcatalog.tables.sheets import LOWEST_VISIBLE_ROW_POINTS, Sheet, cell_text

_CELL_NAME = re.compile(r"\$?([A-Za-z]{1,3})\$?(\d+)")
_MOST_COLUMNS = 16384
_NARROWEST_VISIBLE_COLUMN = 0.3  # in letters
_BUILT_IN_FORMATS = {"17": "mmm-yy"}
_TRUE = ("1", "true")


@dataclass(frozen=True)
class _Style:
    is_struck: bool = False
    number_format: str = ""


class _Styles:
    """What the sheets of a workbook share."""

    def __init__(self, package: Package) -> None:
        self.of_cells: list[_Style] = []
        self.striking_conditions: set[str] = set()
        self.struck_strings: set[str] = set()
        if package.has("xl/styles.xml"):
            self._read(next(package.elements("xl/styles.xml", "styleSheet"))[1])
        if package.has("xl/sharedStrings.xml"):
            strings = enumerate(package.elements("xl/sharedStrings.xml", "si"))
            self.struck_strings = {str(index) for index, (_, string) in strings if _has_struck_run(string)}

    def of(self, cell: Any) -> _Style:
        index = int(cell.get("s") or 0)
        return self.of_cells[index] if index < len(self.of_cells) else _Style()

    def _read(self, root: Any) -> None:
        fonts = enumerate(root.iterfind("{*}fonts//{*}font"))
        struck_fonts = {str(index) for index, font in fonts if _strikes(font)}
        listed = root.iterfind("{*}numFmts/{*}numFmt")
        formats = _BUILT_IN_FORMATS | {each.get("numFmtId"): each.get("formatCode") for each in listed}
        for style in root.iterfind("{*}cellXfs//{*}xf"):
            self.of_cells.append(_Style(style.get("fontId") in struck_fonts, formats.get(style.get("numFmtId")) or ""))
        conditions = enumerate(root.iterfind("{*}dxfs/{*}dxf"))
        self.striking_conditions = {str(index) for index, each in conditions if _strikes(each)}


class _SheetReader:
    def __init__(self, sheet: Sheet, styles: _Styles) -> None:
        self._sheet, self._styles = sheet, styles
        self._formats: dict[tuple[int, int], str] = {}
        self._errors: dict[tuple[int, int], str] = {}  # calamine reads these cells as empty
        self._row = -1
        self._height = self._width = 0

    def read_looks(self, package: Package, part: str) -> None:
        """Also refuses a sheet whose values would fill the memory."""
        for tag, element in package.elements(part, "row", "col", "mergeCell", "cfRule"):
            if tag == "row":
                self._read_row(element)
            elif tag == "col" and _is_hidden(element, "width", _NARROWEST_VISIBLE_COLUMN):
                last = min(int(element.get("max")), _MOST_COLUMNS)
                self._sheet.hidden_columns.update(range(max(int(element.get("min")) - 1, 0), last))
            elif tag == "mergeCell":
                corners = list(map(_position, element.get("ref").split(":")))
                self._sheet.merges.append((corners[0][0], corners[-1][0], corners[0][1]))
            elif tag == "cfRule" and element.get("dxfId") in self._styles.striking_conditions:
                self._sheet.strikes_by_condition = True

    def take_values(self, values: list[list[Any]]) -> None:
        for row in range(max(len(values), self._height)):
            cells = enumerate(values[row] if row < len(values) else ())
            texts = [cell_text(value, self._formats.get((row, column), "")) for column, value in cells]
            self._sheet.rows.append(texts + [""] * (self._width - len(texts)))
        for (row, column), error in self._errors.items():
            self._sheet.rows[row][column] = error

    def _read_row(self, element: Any) -> None:
        """A row or a cell with no address follows the one before it."""
        self._row, column = int(element.get("r") or self._row + 2) - 1, -1
        if _is_hidden(element, "ht", LOWEST_VISIBLE_ROW_POINTS):
            self._sheet.hidden_rows.add(self._row)
        for cell in element.iterfind("{*}c"):
            row, column = _position(cell.get("r")) if cell.get("r") else (self._row, column + 1)
            if len(cell):
                self._height, self._width = max(self._height, row + 1), max(self._width, column + 1)
                require_few_rows(self._height)
                require_few_cells(self._height * self._width)
                self._read_cell(cell, row, column)

    def _read_cell(self, cell: Any, row: int, column: int) -> None:
        style, kind, value = self._styles.of(cell), cell.get("t"), cell.findtext("{*}v")
        if style.number_format:
            self._formats[row, column] = style.number_format
        if style.is_struck or (value in self._styles.struck_strings if kind == "s" else _has_struck_run(cell)):
            self._sheet.mark(row, column, Mark.STRUCK)
        if kind == "e":
            self._errors[row, column] = value or "#N/A"
        elif not value and kind not in ("str", "inlineStr") and cell.find("{*}f") is not None:
            self._errors[row, column] = "=" + cell.findtext("{*}f")
            self._sheet.mark(row, column, Mark.UNCALCULATED)


def read_sheets(data: bytes, package: Package) -> Iterator[Sheet]:
    links = package.elements("xl/_rels/workbook.xml.rels", "Relationship")
    parts = {each.get("Id"): posixpath.normpath(posixpath.join("/xl", each.get("Target")))[1:] for _, each in links}
    listed = [attributes(each) for _, each in package.elements("xl/workbook.xml", "sheet")]
    styles, book = _Styles(package), CalamineWorkbook.from_filelike(io.BytesIO(data))
    if len({each["name"] for each in listed}) < len(listed):
        raise ValueError("two sheets have one name")
    cells = 0
    for entry in listed:
        sheet = Sheet(entry["name"], is_hidden=entry.get("state", "visible") != "visible")
        if not sheet.is_hidden and "chartsheets/" not in parts[entry["id"]]:
            reader = _SheetReader(sheet, styles)
            reader.read_looks(package, parts[entry["id"]])
            reader.take_values(book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False))
            require_few_cells(cells := cells + sum(map(len, sheet.rows)))
        yield sheet


def _position(name: str) -> tuple[int, int]:
    """C2 is row 1, column 2."""
    if not (match := _CELL_NAME.fullmatch(name)):
        raise ValueError(f"{name} is no cell")
    column = sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(match[1].upper())))
    return int(match[2]) - 1, column - 1


def _is_hidden(element: Any, size: str, least: float) -> bool:
    return element.get("hidden") in _TRUE or float(element.get(size) or least) < least


def _strikes(font: Any) -> bool:
    return any(each.get("val", "1") in _TRUE for each in font.iter("{*}strike"))


def _has_struck_run(string: Any) -> bool:
    return any(_strikes(run) and run.findtext("{*}t", "").strip() for run in string.iter("{*}r"))
