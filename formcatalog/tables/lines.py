"""Every kind of file is first reduced to lines of cells."""

from dataclasses import dataclass, field
from enum import Enum, auto

from formcatalog.errors import CatalogError, Remark

MAX_BYTES = 32 << 20
MAX_UNPACKED_BYTES = 128 << 20
MAX_CELLS = 5_000_000
MAX_ROWS = 1_048_576  # as in Excel


class Mark(Enum):
    """Why a cell's text may not be what the table's author sees or means."""

    HIDDEN = auto()
    STRUCK = auto()
    UNCALCULATED = auto()  # a formula that was saved without its result


@dataclass(frozen=True)
class Line:
    number: int
    cells: list[str]
    sheet: str | None = None  # in a workbook
    table: int | None = None  # in a Word document
    is_prose: bool = False  # a paragraph, not a row
    is_hidden: bool = False
    marks: dict[int, Mark] = field(default_factory=dict)  # by the cell's index

    @property
    def filled(self) -> list[str]:
        return [text for cell in self.cells if (text := cell.strip())]

    @property
    def place(self) -> Remark:
        if self.sheet is not None:
            return Remark("sheet «{sheet}», row {row}", sheet=self.sheet, row=self.number)
        if self.table is not None:
            return Remark("table {table}, row {row}", table=self.table, row=self.number)
        return Remark("row {row}", row=self.number)


@dataclass
class Content:
    """A file's lines, and a warning about whatever of the file is not among them."""

    lines: list[Line] = field(default_factory=list)
    warnings: list[Remark] = field(default_factory=list)


def require_few_cells(count: int) -> None:
    if count > MAX_CELLS:
        raise CatalogError("too_large", "The table spans more than {limit} cells. Split it.", limit=MAX_CELLS)


def require_few_rows(count: int) -> None:
    if count > MAX_ROWS:
        raise CatalogError("too_large", "The table has more than {limit} rows. Split it.", limit=MAX_ROWS)
