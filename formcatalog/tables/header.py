"""A table's header, and the naming of the cells below it."""

import re
from collections.abc import Sequence

from formcatalog.errors import CatalogError, Remark, quoted
from formcatalog.spelling import tidy
from formcatalog.tables.layout import Layout, is_aside
from formcatalog.tables.lines import Line, Mark
from formcatalog.tables.rows import Row

# What Excel shows for a formula that failed, or for a value that does not fit its column.
_EXCEL_ERROR = re.compile(r"#(?:N/A|Н/Д|#{2,}|[A-ZА-Я/0]{3,9}[!?])")


class Header:
    def __init__(self, line: Line, layout: Layout) -> None:
        """Refuses a column that stands twice, and a title that looks like a slip for an absent one."""
        self._written = list(map(tidy, line.cells))
        self._names = layout.names_of(line.cells)
        self._titles: dict[str, str] = {}
        self._ignored: list[str] = []
        absent = [name for name in layout.columns if name not in self._names]
        for index, (title, name) in enumerate(zip(self._written, self._names, strict=True)):
            if name:
                self._add(line, index, name)
            elif title and not is_aside(title):
                _refuse_slip(line, title, layout.meant_by(title, absent))
                self._ignored.append(title[:100])

    @property
    def warnings(self) -> list[Remark]:
        if not self._ignored:
            return []
        return [Remark("These columns are not known, and were ignored: {titles}.", titles=quoted(self._ignored))]

    def fits(self, line: Line, required: Sequence[str]) -> bool:
        """Whether the line could be a row. It must fill half the columns, and a label such as «Период:» is no value."""
        cells = {name: cell.strip() for name, cell in zip(self._names, line.cells, strict=False)}
        has_required = all(cells.get(name) and not cells[name].endswith(":") for name in required)
        return has_required and 2 * len(line.filled) >= len(self._titles)

    def row(self, line: Line, text_above: tuple[str, ...]) -> Row:
        cells = dict.fromkeys(self._titles, "")
        cells |= {name: cell.strip() for name, cell in zip(self._names, line.cells, strict=False) if name}
        return Row(line.number, line.place, cells, self._titles, text_above, self._fault_of(line))

    def _add(self, line: Line, index: int, name: str) -> None:
        title = self._written[index]
        if name in self._titles:
            raise CatalogError(
                "bad_table",
                "In {place}, the column «{title}» stands twice: «{earlier}» means the same. Remove one of them.",
                place=line.place,
                title=title,
                earlier=self._titles[name],
            )
        if line.marks.get(index) is Mark.STRUCK:
            raise _marked(line, title, Mark.STRUCK)
        self._titles[name] = title

    def _fault_of(self, line: Line) -> CatalogError | None:
        if line.is_hidden:
            return CatalogError(
                "bad_table",
                "In {place}, the row is hidden or filtered out, so it is not clear whether it is meant. "
                "Show it or delete it.",
                place=line.place,
            )
        for index, cell in enumerate(map(str.strip, line.cells)):
            title = self._written[index] if index < len(self._written) else ""
            if cell and not title:
                return CatalogError(
                    "bad_table",
                    "In {place}, the cell «{cell}» in column {column} stands under no title.",
                    place=line.place,
                    cell=cell[:40],
                    column=index + 1,
                )
            if title and self._names[index] and (fault := _fault_of_cell(line, index, title)):
                return fault
        return None


def _refuse_slip(line: Line, title: str, meant: str | None) -> None:
    if meant:
        raise CatalogError(
            "bad_table",
            "In {place}, the column «{title}» is not known, and looks like a slip for «{meant}». Correct or remove it.",
            place=line.place,
            title=title,
            meant=meant,
        )


def _fault_of_cell(line: Line, index: int, title: str) -> CatalogError | None:
    if index in line.marks:
        return _marked(line, title, line.marks[index])
    if _EXCEL_ERROR.fullmatch(cell := line.cells[index].strip()):
        return _in_column(line, title, Remark("The cell holds Excel's error {error} instead of a value.", error=cell))
    return None


def _marked(line: Line, title: str, mark: Mark) -> CatalogError:
    words = {
        Mark.STRUCK: Remark("The text is struck through. Delete or restore it."),
        Mark.HIDDEN: Remark("The column or its text is hidden. Show it or delete it."),
        Mark.UNCALCULATED: Remark("The formula was saved without its result. Open the file in Excel and save it."),
    }
    return _in_column(line, title, words[mark])


def _in_column(line: Line, title: str, words: Remark) -> CatalogError:
    return CatalogError(
        "bad_table", "In {place}, column «{title}»: {words}", place=line.place, title=title, words=words
    )
