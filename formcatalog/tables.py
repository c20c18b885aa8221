"""Reading a table as people save it: any usual encoding and delimiter, columns in any order."""

import codecs
import csv
import io
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from formcatalog.errors import CatalogError

MAX_BYTES = 32 << 20
_DELIMITERS = ",;\t|"


@dataclass(frozen=True)
class Row:
    """`cells` has every known column, empty where the file has none. `place` names the row for a person."""

    number: int
    place: str
    cells: dict[str, str]
    fault: str | None = None


def read_rows(data: bytes, columns: Mapping[str, Sequence[str]], required: Sequence[str]) -> list[Row]:
    """The rows below the header. `columns` gives each column's name and its other titles."""
    if len(data) > MAX_BYTES:
        raise CatalogError("too_large", f"The table is larger than {MAX_BYTES >> 20} MiB. Split it.")
    names = {title.casefold(): name for name, titles in columns.items() for title in (name, *titles)}
    text = _decode(data)
    for delimiter in _DELIMITERS:
        lines = _lines(text, delimiter)
        for _, titles in lines:
            header = [names.get(title.casefold()) for title in titles]
            if set(required) <= set(header):
                _refuse_unclear(titles, header)
                empty = dict.fromkeys(columns, "")
                return [_row(n, header, cells, empty) for n, cells in lines if any(cells) and cells != titles]
    raise CatalogError("bad_table", f"No row of the file is a header with the columns {', '.join(required)}.")


def _refuse_unclear(titles: list[str], header: list[str | None]) -> None:
    for title, name in zip(titles, header, strict=True):
        if title and name is None:
            raise CatalogError("bad_table", f"The column «{title}» is not known. Rename or remove it.")
        if name and header.count(name) > 1:
            raise CatalogError("bad_table", f"The column «{title}» stands twice in the header.")


def _row(number: int, header: list[str | None], cells: list[str], empty: dict[str, str]) -> Row:
    named = {name: cell for name, cell in zip(header, cells, strict=False) if name}
    stray = sum(map(bool, cells)) > sum(map(bool, named.values()))
    return Row(number, f"row {number}", empty | named, "a cell stands under no column" if stray else None)


def _lines(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, [cell.strip() for cell in cells]
    except csv.Error as error:
        raise CatalogError("bad_table", f"Row {reader.line_num} is not readable CSV: {error}.") from None


def _decode(data: bytes) -> str:
    marked = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    for encoding in ("utf-16",) if marked else ("utf-8-sig", "cp1251"):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    raise CatalogError("bad_table", "The file is not text in UTF-8, UTF-16 or windows-1251.")
