"""A RAR archive: a chain of blocks, each of which states its length. The last block marks the end.

The rarfile library stops quietly where an archive is cut off, so the blocks are walked here.
"""

import io
import struct
import zlib
from typing import IO

from gateway.documents.structure.reading import ends_early, is_inconsistent, lacks_its_end, read_at, size_of
from gateway.messages import Sentence

RAR4, RAR5 = b"Rar!\x1a\x07\x00", b"Rar!\x1a\x07\x01\x00"
_MOST_BLOCKS = 500_000
_IS_VOLUME = 0x01

_MAIN4, _FILE4, _SERVICE4, _END4 = 0x73, 0x74, 0x7A, 0x7B
_HIDES_HEADERS4, _IS_LARGE4, _HAS_DATA4 = 0x80, 0x100, 0x8000
_FIRST_VERSION_WITH_END = 29  # RAR 2 wrote no block for the end

_MAIN5, _HIDES_HEADERS5, _END5 = 1, 4, 5
_HAS_EXTRA5, _HAS_DATA5 = 0x01, 0x02
_LONGEST_HEADER5 = 2 << 20


def check(file: IO[bytes]) -> list[Sentence]:
    return _check_rar4(file) if read_at(file, 0, len(RAR4)) == RAR4 else _check_rar5(file)


def _check_rar4(file: IO[bytes]) -> list[Sentence]:
    position, size, newest_version = len(RAR4), size_of(file), 0
    warnings: list[Sentence] = []
    for _ in range(_MOST_BLOCKS):
        if position == size and 0 < newest_version < _FIRST_VERSION_WITH_END:
            return [*warnings, Sentence("phrase.end_not_marked")]
        kind, flags, length = struct.unpack("<2xBHH", read_at(file, position, 7))
        if not _MAIN4 <= kind <= _END4 or length < 7:
            raise is_inconsistent()
        header = read_at(file, position, length).ljust(36, b"\0")
        if kind == _END4:
            return warnings
        if kind == _MAIN4 and flags & _HIDES_HEADERS4:
            return [Sentence("phrase.end_encrypted")]
        if kind == _MAIN4 and flags & _IS_VOLUME:
            warnings.append(Sentence("phrase.one_volume"))
        if kind == _FILE4:
            newest_version = max(newest_version, header[24])
        position += length + _data_length4(kind, flags, header)
        if position > size:
            raise ends_early()
    return [Sentence("phrase.too_many_blocks", limit=_MOST_BLOCKS)]


def _data_length4(kind: int, flags: int, header: bytes) -> int:
    low, high = struct.unpack_from("<7xI21xI", header)
    if kind in (_FILE4, _SERVICE4):
        return int(low + (high << 32 if flags & _IS_LARGE4 else 0))
    return int(low) if flags & _HAS_DATA4 else 0


def _check_rar5(file: IO[bytes]) -> list[Sentence]:
    position, size = len(RAR5), size_of(file)
    warnings: list[Sentence] = []
    for _ in range(_MOST_BLOCKS):
        if position >= size:
            raise lacks_its_end() if position == size else ends_early()
        header, position = _header5(file, position)
        kind, flags = _number(header), _number(header)
        if flags & _HAS_EXTRA5:
            _number(header)
        position += _number(header) if flags & _HAS_DATA5 else 0
        if kind == _END5:
            return warnings
        if kind == _HIDES_HEADERS5:
            return [Sentence("phrase.end_encrypted")]
        if kind == _MAIN5 and _number(header) & _IS_VOLUME:
            warnings.append(Sentence("phrase.one_volume"))
    return [Sentence("phrase.too_many_blocks", limit=_MOST_BLOCKS)]


def _header5(file: IO[bytes], position: int) -> tuple[IO[bytes], int]:
    """The header's fields, and the position at which it ends."""
    checksum = int.from_bytes(read_at(file, position, 4), "little")
    if (length := _number(file)) > _LONGEST_HEADER5:
        raise is_inconsistent()
    end = file.tell() + length
    covered = read_at(file, position + 4, end - position - 4)
    if zlib.crc32(covered) != checksum:
        raise is_inconsistent()
    return io.BytesIO(covered[len(covered) - length :]), end


def _number(source: IO[bytes]) -> int:
    """Seven bits to a byte, the lowest first. The eighth bit says that another byte follows."""
    number = 0
    for shift in range(0, 70, 7):
        if not (byte := source.read(1)):
            raise ends_early()
        number |= (byte[0] & 0x7F) << shift
        if byte[0] < 0x80:
            return number
    raise is_inconsistent()
