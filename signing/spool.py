"""Keeping a stream so that it can be measured, and read more than once."""

from collections.abc import Iterable, Iterator
from tempfile import SpooledTemporaryFile
from typing import Self

from signing.buffers import CHUNK, MOST_IN_MEMORY


class Spool:
    """The chunks in memory, or in a file with no name if they are large. Each iteration starts from the beginning."""

    def __init__(self, chunks: Iterable[bytes]) -> None:
        self._file = SpooledTemporaryFile(max_size=MOST_IN_MEMORY)  # noqa: SIM115
        try:
            self.length = sum(map(self._file.write, chunks))
        except BaseException:
            self._file.close()
            raise

    def start(self, length: int) -> bytes:
        self._file.seek(0)
        return self._file.read(length)

    def __iter__(self) -> Iterator[bytes]:
        self._file.seek(0)
        while chunk := self._file.read(CHUNK):
            yield chunk

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()
