"""The sheets of a LibreOffice workbook."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from formcatalog.tables.lines import Mark, require_few_cells, require_few_rows
from formcatalog.tables.package import Package, attributes
from formcatalog.tables.sheets import Sheet, cell_text

_MOST_COLUMNS = 16384
_SPACES = {"s": " ", "tab": " ", "line-break": "\n"}


class _Styles:
    def __init__(self, package: Package) -> None:
        self._own: dict[str, dict[str, str]] = {}
        for part in filter(package.has, ("styles.xml", "content.xml")):
            for tag, style in package.elements(part, "style", "table-row"):  # rows only so that they are let go
                if tag == "style":
                    properties = {
                        name: value for each in style.iter("{*}*") for name, value in attributes(each).items()
                    }
                    self._own[properties["name"]] = properties

    def strikes(self, style: str | None) -> bool:
        return self._property(style, "text-line-through-style") not in (None, "none")

    def hides_sheet(self, style: str | None) -> bool:
        return self._property(style, "display") == "false"

    def _property(self, style: str | None, name: str) -> str | None:
        """A style that names itself as its parent ends in RecursionError, and the file is refused as damaged."""
        own = self._own.get(style or "")
        return (own and (own.get(name) or self._property(own.get("parent-style-name"), name))) or None


class _SheetReader:
    def __init__(self, styles: _Styles) -> None:
        self.sheet = Sheet("")
        self.cells = 0
        self._styles = styles
        self._column_styles: list[str | None] = []
        self._empty_rows = 0  # a sheet ends with a million of them, so they are added only before a filled one

    def read_column(self, column: dict[str, str]) -> None:
        first = len(self._column_styles)
        count = min(int(column.get("number-columns-repeated", 1)), _MOST_COLUMNS - first)
        self._column_styles += [column.get("default-cell-style-name")] * count
        if column.get("visibility", "visible") != "visible":
            self.sheet.hidden_columns.update(range(first, first + count))

    def read_row(self, element: Any) -> None:
        look, cells = attributes(element), list(_filled_cells(element))
        count = int(look.get("number-rows-repeated", 1))
        if not cells:
            self._empty_rows += count
            return
        self.cells += self._empty_rows + count * (cells[-1][0] + 1)
        require_few_cells(self.cells)
        require_few_rows(len(self.sheet.rows) + self._empty_rows + count)
        self.sheet.rows += [[] for _ in range(self._empty_rows)]
        self._empty_rows = 0
        for _ in range(count):
            self._add_row(look, cells)

    def _add_row(self, look: dict[str, str], cells: list[tuple[int, Any, str]]) -> None:
        row, texts = len(self.sheet.rows), [""] * (cells[-1][0] + 1)
        if look.get("visibility", "visible") != "visible":
            self.sheet.hidden_rows.add(row)
        for column, cell, text in cells:
            own, texts[column] = attributes(cell), text
            inherited = look.get("default-cell-style-name") or next(
                iter(self._column_styles[column : column + 1]), None
            )
            spans = (attributes(each).get("style-name") for each in cell.iterfind("{*}p//{*}span"))
            if any(map(self._styles.strikes, (own.get("style-name") or inherited, *spans))):
                self.sheet.mark(row, column, Mark.STRUCK)
            if (height := int(own.get("number-rows-spanned", 1))) > 1:
                self.sheet.merges.append((row, row + height - 1, column))
        self.sheet.rows.append(texts)


def read_sheets(package: Package) -> Iterator[Sheet]:
    styles = _Styles(package)
    reader, cells = _SheetReader(styles), 0
    for tag, element in package.elements("content.xml", "table", "table-column", "table-row"):
        if tag == "table-column":
            reader.read_column(attributes(element))
        elif tag == "table-row":
            reader.read_row(element)
        else:
            look = attributes(element)
            reader.sheet.name, reader.sheet.is_hidden = look["name"], styles.hides_sheet(look.get("style-name"))
            conditions = (attributes(each).get("apply-style-name") for each in element.iter("{*}condition"))
            reader.sheet.strikes_by_condition = any(map(styles.strikes, conditions))
            require_few_cells(cells := cells + reader.cells)
            yield reader.sheet
            reader = _SheetReader(styles)


def _filled_cells(row: Any) -> Iterator[tuple[int, Any, str]]:
    """Each with its column and its text. A cell that a merged one covers is not seen, so it counts as empty."""
    column = 0
    for cell in row.iterchildren("{*}table-cell", "{*}covered-table-cell"):
        count = int(attributes(cell).get("number-columns-repeated", 1))
        if not cell.tag.endswith("covered-table-cell") and (text := _text(cell)):
            yield from ((each, cell, text) for each in range(column, min(column + count, _MOST_COLUMNS)))
        column += count


def _text(cell: Any) -> str:
    """The file holds each value as it is shown. Only a date is taken from its value, which no locale changes."""
    if day := attributes(cell).get("date-value"):
        return cell_text(date.fromisoformat(day[:10]))
    return "\n".join(map(_paragraph, cell.iterchildren("{*}p")))


def _paragraph(element: Any) -> str:
    children = ((_SPACES.get(each.tag.rpartition("}")[2]) or _paragraph(each), each.tail) for each in element)
    return (element.text or "") + "".join(text + (tail or "") for text, tail in children)
