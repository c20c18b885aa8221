"""What the reader returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

from formcatalog.errors import CatalogError, Remark

_T = TypeVar("_T")


@dataclass(frozen=True)
class Row:
    number: int
    place: Remark  # such as "sheet «Январь», row 3"
    cells: dict[str, str]  # by the column's name; only the columns that the file has
    titles: Mapping[str, str]  # the same columns' titles, as the file writes them
    text_above: tuple[str, ...] = ()  # since the row before
    fault: CatalogError | None = None  # why the row must not be used: it is hidden, for example

    def __getitem__(self, column: str) -> str:
        return self.cells.get(column, "")

    def require_usable(self) -> None:
        if self.fault:
            raise self.fault

    def place_of(self, column: str) -> Remark:
        return Remark("{place}, column «{title}»", place=self.place, title=self.titles.get(column, column))

    def about(self, column: str, words: object) -> Remark:
        """A remark on a cell, led by the cell's place."""
        return Remark("In {place}: {words}", place=self.place_of(column), words=words)

    def read(self, column: str, parse: Callable[[str], _T]) -> _T:
        """The cell's value. A refusal names the row and the column."""
        self.require_usable()
        try:
            return parse(self[column])
        except CatalogError as error:
            raise CatalogError("bad_table", "In {place}: {words}", place=self.place_of(column), words=error) from None


@dataclass
class Table:
    rows: list[Row] = field(default_factory=list)
    prose: list[str] = field(default_factory=list)  # the text around the rows
    warnings: list[Remark] = field(default_factory=list)  # whatever was skipped

    def require_rows(self) -> None:
        if not self.rows:
            causes = [Remark("The file has a header but no row."), *self.warnings]
            raise CatalogError("bad_table", "{causes}", causes=causes)
