"""Bytes that are read by slices, so that large ones need not be in memory."""

import mmap
import os
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import overload

CHUNK = 1 << 20
MOST_IN_MEMORY = 4 * CHUNK


class _UnnamedFile:
    """It is closed, and so gone, when nothing refers to it any more."""

    def __init__(self, content: Iterable[bytes]) -> None:
        file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, file.raw.close)
        self.length = sum(map(file.write, content))
        file.flush()
        self._file = file

    def read(self, start: int, length: int) -> bytes:
        return os.pread(self._file.fileno(), length, start)


class FileBytes:
    """A stretch of a temporary file. It has a length, and is indexed and sliced as bytes are."""

    def __init__(self, file: _UnnamedFile, offsets: range) -> None:
        self._file, self._offsets = file, offsets

    def __len__(self) -> int:
        return len(self._offsets)

    @overload
    def __getitem__(self, place: int) -> int: ...

    @overload
    def __getitem__(self, place: slice) -> bytes: ...

    def __getitem__(self, place: int | slice) -> int | bytes:
        if isinstance(place, int):
            return self._file.read(self._offsets[place], 1)[0]
        return self._file.read(self._offsets[place].start, len(self._offsets[place]))

    def stretch(self, start: int, stop: int) -> "FileBytes":
        return FileBytes(self._file, self._offsets[start:stop])


Buffer = bytes | mmap.mmap | FileBytes


def gather(content: Iterable[bytes]) -> Buffer:
    """As `b"".join`, but a large result is kept in a temporary file."""
    rest, first, length = iter(content), [], 0
    for chunk in rest:
        first.append(chunk)
        if (length := length + len(chunk)) > MOST_IN_MEMORY:
            file = _UnnamedFile(chain(first, rest))
            return FileBytes(file, range(file.length))
    return b"".join(first)


def stretch(data: Buffer, start: int, stop: int) -> Buffer:
    """As a slice, but what is in a file stays there."""
    return data.stretch(start, stop) if isinstance(data, FileBytes) else data[start:stop]


def chunks(data: Buffer, start: int = 0, stop: int | None = None) -> Iterator[bytes]:
    stop = len(data) if stop is None else stop
    return (data[each : min(each + CHUNK, stop)] for each in range(start, stop, CHUNK))
