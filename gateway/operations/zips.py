"""Files to download, and a zip of several. The zip is streamed, so that memory does not grow with what it holds."""

import io
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Download:
    """A file for a browser to save."""

    name: str
    media_type: str
    size: int | None
    chunks: Iterable[bytes]


class _Pipe(io.RawIOBase):
    def __init__(self) -> None:
        self._written = bytearray()

    def write(self, data: Any) -> int:
        self._written += data
        return len(data)

    def take(self) -> bytes:
        taken, self._written = bytes(self._written), bytearray()
        return taken


def zipped(files: Iterable[Download]) -> Iterator[bytes]:
    pipe = _Pipe()
    with zipfile.ZipFile(pipe, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for file in files:
            with archive.open(file.name, "w", force_zip64=(file.size or 0) > 1 << 30) as member:
                for chunk in file.chunks:
                    member.write(chunk)
                    yield pipe.take()
    yield pipe.take()
