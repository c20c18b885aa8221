"""What every kind of file is reduced to."""

from dataclasses import dataclass

from formcatalog.errors import CatalogError

MAX_BYTES = 32 << 20
MAX_UNPACKED_BYTES = 128 << 20
MAX_CELLS = 5_000_000


@dataclass(frozen=True)
class Line:
    number: int
    cells: list[str]
    table: str = ""  # "table 2" or "sheet «Лист1»", where the file can hold several
    is_prose: bool = False

    @property
    def place(self) -> str:
        return f"{self.table}, row {self.number}" if self.table else f"row {self.number}"


def bad_table(message: str) -> CatalogError:
    return CatalogError("bad_table", message)


def too_large(what: str) -> CatalogError:
    return CatalogError("too_large", f"The table {what}. Split it.")
