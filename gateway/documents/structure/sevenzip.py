"""A 7z archive. Its first 32 bytes give the place and the checksum of its index, which stands after all the data."""

import struct
import zlib
from typing import IO

from gateway.documents.structure.reading import ends_early, is_inconsistent, pieces, read_at, size_of
from gateway.messages import Sentence

_START = struct.Struct("<8xIQQI")


def check(file: IO[bytes]) -> list[Sentence]:
    start = read_at(file, 0, _START.size)
    own_checksum, offset, length, index_checksum = _START.unpack(start)
    if zlib.crc32(start[12:]) != own_checksum:  # 7-Zip leaves zeros here until it has finished
        raise is_inconsistent()
    if _START.size + offset + length > size_of(file):
        raise ends_early()
    checksum = 0
    for piece in pieces(file, _START.size + offset, length):
        checksum = zlib.crc32(piece, checksum)
    if checksum != index_checksum:
        raise is_inconsistent()
    return []
