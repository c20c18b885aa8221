"""The container of xls and doc: streams, stored in chains of sectors."""

import io
import struct
from array import array
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO, Any

import olefile

from gateway.documents.structure import biff
from gateway.documents.structure.reading import ends_early, is_inconsistent, read_at, size_of
from gateway.messages import Sentence

_SECTOR_SHIFTS = (b"\x09\x00", b"\x0c\x00")  # sectors have 512 or 4096 bytes
_MAIN_STREAMS = ("workbook", "book", "worddocument")


@contextmanager
def opened(file: IO[bytes]) -> Iterator[Any]:
    if read_at(file, 30, 2) not in _SECTOR_SHIFTS:
        raise is_inconsistent()
    fat_sectors, *_, difat_sectors = struct.unpack("<8I", read_at(file, 44, 32))
    if max(fat_sectors, difat_sectors) * 512 > size_of(file):  # olefile would try to read that many
        raise ends_early()
    try:
        with olefile.OleFileIO(file) as container:
            yield container
    except (OSError, ValueError, LookupError, OverflowError, RecursionError, AttributeError, struct.error):
        raise is_inconsistent() from None


def check(file: IO[bytes]) -> list[Sentence]:
    """Every sector that is in use must be in the file. The last may lack its padding, and unused ones may follow."""
    with opened(file) as container:
        chains = _Chains(file, container)
        chains.follow(container.first_dir_sector)
        if container.num_mini_fat_sectors:
            chains.follow(container.first_mini_fat_sector)
        chains.follow(container.root.isectStart, container.root.size)  # it holds all the small streams
        for entry in container.direntries:
            if entry and entry.entry_type == olefile.STGTY_STREAM:
                _check_stream(container, chains, entry)
    return []


class _Chains:
    def __init__(self, file: IO[bytes], container: Any) -> None:
        self._file, self._file_size = file, size_of(file)
        self._next, self.sector_size = container.fat, container.sectorsize
        self._unvisited = 2 * len(self._next)  # ends a chain that loops

    def follow(self, sector: int, size: int | None = None) -> "array[int]":
        """Where each sector of a chain starts in the file. Without `size`, the chain is of whole sectors."""
        offsets, left = array("q"), self._file_size if size is None else size
        while left > 0 and sector <= olefile.MAXREGSECT:
            offset = (sector + 1) * self.sector_size
            if sector >= len(self._next) or offset + min(left, self.sector_size) > self._file_size:
                raise ends_early()
            if not self._unvisited:
                raise is_inconsistent()
            offsets.append(offset)
            sector, left, self._unvisited = self._next[sector], left - self.sector_size, self._unvisited - 1
        return offsets

    def read(self, offsets: "array[int]", position: int, count: int) -> bytes:
        data = b""
        while len(data) < count:
            index, skipped = divmod(position + len(data), self.sector_size)
            data += read_at(self._file, offsets[index] + skipped, min(count - len(data), self.sector_size - skipped))
        return data


def _check_stream(container: Any, chains: _Chains, entry: Any) -> None:
    is_main = entry in container.root.kids and entry.name.lower() in _MAIN_STREAMS
    is_workbook = is_main and entry.name.lower() != "worddocument"
    if entry.size < container.minisectorcutoff:
        if is_workbook:
            data = container.openstream(entry.name).read()
            biff.check_stream(partial(read_at, io.BytesIO(data)), len(data))
        return
    offsets = chains.follow(entry.isectStart, entry.size)
    if is_workbook:  # some writers state more than they store, so the records decide
        biff.check_stream(partial(chains.read, offsets), min(entry.size, len(offsets) * chains.sector_size))
    elif is_main and len(offsets) * chains.sector_size < entry.size:
        raise is_inconsistent()
