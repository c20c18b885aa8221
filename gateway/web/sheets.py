"""Handing a list to the visitor as an Excel file."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

from fastapi import Response

from gateway.export import export
from gateway.home import Home
from gateway.operations.zips import Download
from gateway.store.files import chunks_of
from gateway.web.downloads import as_attachment

_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def as_excel(home: Home, name: str, titles: list[str], rows: Iterable[Iterable[object]]) -> Response:
    """Each row has a cell for each title. Text stays text: no cell becomes a formula."""
    with TemporaryDirectory(dir=home.path) as folder:
        titled: Iterator[Mapping[str, object]] = (dict(zip(titles, row, strict=True)) for row in rows)
        export(titled, titles, path := Path(folder, "sheet.xlsx"))
        file, size = path.open("rb"), path.stat().st_size

    def chunks() -> Iterator[bytes]:
        with file:  # it is still readable, although its folder is gone
            yield from chunks_of(file)

    return as_attachment(Download(f"{name}.xlsx", _XLSX, size, chunks()))
