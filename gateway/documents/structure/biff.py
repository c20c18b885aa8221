"""The records of an xls workbook. Its list of sheets, and each sheet, runs from a BOF record to an EOF record."""

import struct
from collections.abc import Callable
from functools import partial
from typing import IO

from gateway.documents.structure.reading import ends_early, lacks_its_end, read_at, size_of
from gateway.messages import Sentence

_Read = Callable[[int, int], bytes]  # takes a position and a count
_BOF, _EOF, _SHEET = (0x0009, 0x0209, 0x0409, 0x0809), 0x000A, 0x0085
_HEADER = struct.Struct("<HH")
_MOST_PADDING = 4096


def check(file: IO[bytes]) -> list[Sentence]:
    """For records with no container around them, as Excel 2 to 4 and simple generators write."""
    _walk(partial(read_at, file), size_of(file))
    return []


def check_stream(read: _Read, size: int) -> None:
    """Nearly every workbook ends in an EOF record and zeros. Only the others need to be read through."""
    tail = read(start := max(size - _MOST_PADDING, 0), size - start)
    if not (tail.rstrip(b"\0").endswith(bytes([_EOF])) and tail.endswith(bytes(3))):
        _walk(read, size)


def _walk(read: _Read, size: int) -> None:
    position = depth = last_sheet = 0
    while position + _HEADER.size <= size:
        kind, length = _HEADER.unpack(read(position, _HEADER.size))
        if not (kind or length) or (depth == 0 and kind not in _BOF):
            break  # padding
        if position + _HEADER.size + length > size:
            raise ends_early()
        if kind == _SHEET and length >= 4 and depth == 1 and read(0, 2) == b"\x09\x08":
            last_sheet = max(last_sheet, int.from_bytes(read(position + _HEADER.size, 4), "little"))
        depth += (kind in _BOF) - (kind == _EOF)
        position += _HEADER.size + length
        if depth == 0 and position <= last_sheet < size:
            position = last_sheet  # the sheets before the last end where the next begins
    if depth or position <= last_sheet:
        raise lacks_its_end()
