"""A sheet of any kind of workbook, with what its author cannot see or has crossed out."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date

from formcatalog.errors import Remark
from formcatalog.tables.lines import Content, Line, Mark

LOWEST_VISIBLE_ROW_POINTS = 2
_MOST_DIGITS = 15  # Excel keeps no more of a number
_FORMAT_LITERAL = re.compile(r'\[[^\]]*\]|"[^"]*"|\\.')


@dataclass
class Sheet:
    """Rows and columns are counted from 0."""

    name: str
    is_hidden: bool = False
    rows: list[list[str]] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    marks: dict[int, dict[int, Mark]] = field(default_factory=dict)  # by row, then by column
    merges: list[tuple[int, int, int]] = field(default_factory=list)  # first row, last row, column
    strikes_by_condition: bool = False

    def mark(self, row: int, column: int, mark: Mark) -> None:
        self.marks.setdefault(row, {})[column] = mark

    def lines(self) -> Iterator[Line]:
        self._fill_merged_cells()
        for row, cells in ((row, cells) for row, cells in enumerate(self.rows) if any(cells)):
            marks = {column: Mark.HIDDEN for column in range(len(cells)) if column in self.hidden_columns}
            marks |= self.marks.get(row, {})
            shown = {column: mark for column, mark in marks.items() if column < len(cells) and cells[column].strip()}
            yield Line(row + 1, cells, sheet=self.name, is_hidden=row in self.hidden_rows, marks=shown)

    def _fill_merged_cells(self) -> None:
        """A cell that spans several rows belongs to each of them."""
        filled_to: dict[int, int] = {}
        for top, bottom, column in sorted(self.merges):
            if top <= filled_to.get(column, -1):
                raise ValueError("merged cells overlap")
            filled_to[column] = bottom
            for row in range(top + 1, min(bottom + 1, len(self.rows))):
                if any(self.rows[row]) and column < len(self.rows[top]):
                    self.rows[row] += [""] * (column + 1 - len(self.rows[row]))
                    self.rows[row][column] = self.rows[top][column]
                    if mark := self.marks.get(top, {}).get(column):
                        self.mark(row, column, mark)


def content_of(sheets: Iterable[Sheet]) -> Content:
    content = Content()
    for sheet in sheets:
        if sheet.is_hidden:
            content.warnings.append(Remark("The sheet «{sheet}» is hidden, and was skipped.", sheet=sheet.name))
            continue
        if sheet.strikes_by_condition:
            content.warnings.append(
                Remark(
                    "The sheet «{sheet}» has a conditional format that strikes text through. "
                    "Conditions are not worked out, so rows that are struck in this way were read like any other.",
                    sheet=sheet.name,
                )
            )
        content.lines += sheet.lines()
    return content


def cell_text(value: object, number_format: str = "") -> str:
    """A cell's value as text. The number format counts where it changes what the author sees: 000123, or «янв.27»."""
    if isinstance(value, date):
        letters = set(_FORMAT_LITERAL.sub("", number_format).lower())
        return f"{value:%Y-%m}" if "y" in letters and "m" in letters and "d" not in letters else f"{value:%Y-%m-%d}"
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    # A longer number has lost its last digits. It comes out as 1.23456789012346E+17, which shows that.
    text = f"{value:.{_MOST_DIGITS}G}"
    return text.zfill(len(number_format)) if set(number_format) == {"0"} else text
