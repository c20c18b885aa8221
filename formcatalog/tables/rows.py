"""Finding the header among a file's lines, and naming the cells below it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from formcatalog.spelling import skeleton
from formcatalog.tables.lines import MAX_BYTES, Line, bad_table, too_large
from formcatalog.tables.office import OLE, ZIP, office_lines
from formcatalog.tables.text import text_lines

_ASIDE = "aside"
_ASIDE_TITLES = ("№ п/п", "N п/п", "No", "примечание", "комментарий", "note", "notes", "comment")
_LONGEST_TITLE = 100


@dataclass(frozen=True)
class Layout:
    """What to look for: each column's name with its other titles, and which lone cells are headings."""

    columns: Mapping[str, Sequence[str]]
    required: Sequence[str]
    is_heading: Callable[[str], bool] = lambda text: False

    def names_of(self, titles: Sequence[str]) -> list[str | None]:
        short = (title if len(title) < _LONGEST_TITLE else "" for title in titles)
        return [_ASIDE if each.strip() in ("№", "#") else self._names.get(skeleton(each)) for each in short]

    def is_header(self, cells: list[str]) -> bool:
        return len(cells) >= len(self.required) and set(self.required) <= set(self.names_of(cells))

    def is_short_header(self, filled: list[str]) -> bool:
        """A later table may list only the first column."""
        return self.names_of(filled) == [self.required[0]] and not filled[0].isascii()

    @cached_property
    def _names(self) -> dict[str, str]:
        known = {_ASIDE: _ASIDE_TITLES, **self.columns}
        return {skeleton(title): name for name, titles in known.items() for title in (name, *titles)}


@dataclass(frozen=True)
class Row:
    """`cells` has the columns that the file has. `place` names the row for a person."""

    number: int
    place: str
    cells: dict[str, str]
    text_above: tuple[str, ...] = ()  # since the row before
    fault: str | None = None

    def __getitem__(self, column: str) -> str:
        return self.cells.get(column, "")


@dataclass
class Table:
    rows: list[Row] = field(default_factory=list)
    prose: list[str] = field(default_factory=list)  # the text around the rows


def read_table(data: bytes, layout: Layout) -> Table:
    if len(data) > MAX_BYTES:
        raise too_large(f"is larger than {MAX_BYTES >> 20} MiB")
    lines = office_lines(data) if data.startswith((ZIP, OLE)) else text_lines(data, layout.is_header)
    lines = [line for line in lines if any(map(str.strip, line.cells))]
    is_header = [layout.is_header(line.cells) for line in lines]
    if not any(is_header):
        wanted = ", ".join(f"{name} («{layout.columns[name][0]}»)" for name in layout.required)
        raise bad_table(f"No row of the file is a header with the columns {wanted}.")
    table, read_to = Table(), 0
    header: list[str | None] = []
    for index, line in enumerate(lines):
        filled = [cell.strip() for cell in line.cells if cell.strip()]
        text = " ".join(filled)
        is_text = line.is_prose or not header or (len(filled) == 1 and layout.is_heading(text))
        if is_header[index] or (not is_text and layout.is_short_header(filled)):
            header = _header(line, layout)
        elif is_text or _is_page_title(filled, is_header[index + 1 : index + 2], table):
            table.prose.append(text)
        elif not _is_column_numbers(filled):
            table.rows.append(_row(line, header, tuple(table.prose[read_to:])))
            read_to = len(table.prose)
    return table


def _header(line: Line, layout: Layout) -> list[str | None]:
    header = layout.names_of(line.cells)
    for title, name in zip(map(str.strip, line.cells), header, strict=True):
        if title and name is None:
            raise bad_table(f"In {line.place}, the column «{title}» is not known. Rename or remove it.")
        if name not in (None, _ASIDE) and header.count(name) > 1:
            raise bad_table(f"In {line.place}, the column «{title}» stands twice.")
    return header


def _is_page_title(filled: list[str], header_follows: list[bool], table: Table) -> bool:
    return len(filled) == 1 and (filled[0] in table.prose or (any(header_follows) and " " in filled[0]))


def _is_column_numbers(filled: list[str]) -> bool:
    return len(filled) > 1 and filled == [str(number) for number in range(1, len(filled) + 1)]


def _row(line: Line, header: list[str | None], text_above: tuple[str, ...]) -> Row:
    cells = {name: "" for name in header if name and name != _ASIDE}
    fault = None
    for index, cell in enumerate(map(str.strip, line.cells)):
        name = header[index] if index < len(header) else None
        if name in cells:
            cells[name] = cell
        elif cell and name is None:
            fault = f"the cell «{cell[:40]}» in column {index + 1} stands under no title"
    return Row(line.number, line.place, cells, text_above, fault)
