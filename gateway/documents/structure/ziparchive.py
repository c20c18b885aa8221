"""A zip archive, and so also an xlsx or a docx. Its index stands at its end."""

import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from gateway.documents.structure.reading import CHUNK, ends_early, is_inconsistent, lacks_its_end, read_at, size_of
from gateway.messages import Sentence

MOST_UNPACKED_MIB = 64  # members past this are found in their places, but their checksums are not compared
_END = struct.Struct("<4s12xIH")  # its signature, where the index starts, and the length of the comment
_MEMBER = struct.Struct("<4s22xHH")  # its signature, and the lengths of its name and its extra field
_ZIP64 = 0xFFFFFFFF
_ENCRYPTED = 1


@contextmanager
def opened(file: IO[bytes]) -> Iterator[zipfile.ZipFile]:
    try:
        archive = zipfile.ZipFile(file)
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError, OverflowError, struct.error):
        raise lacks_its_end() from None
    try:
        with archive:
            yield archive
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError, OverflowError):
        raise is_inconsistent() from None


def check(file: IO[bytes]) -> list[Sentence]:
    with opened(file) as archive:
        _require_own_index(file, archive)
        unpacked = 0
        for member in archive.infolist():
            signature, *lengths = _MEMBER.unpack(read_at(file, member.header_offset, _MEMBER.size))
            start = member.header_offset + _MEMBER.size + sum(lengths)
            if signature != b"PK\x03\x04" or start + member.compress_size > archive.start_dir:
                raise is_inconsistent()
            unpacked += member.file_size
            if unpacked <= MOST_UNPACKED_MIB << 20:
                _compare_checksum(file, member, start)
    return []


def _require_own_index(file: IO[bytes], archive: zipfile.ZipFile) -> None:
    """A cut-off archive that holds an xlsx ends in the index of that xlsx, and zipfile would take that one."""
    size = size_of(file)
    tail = read_at(file, start := max(size - _END.size - 0xFFFF, 0), size - start)
    position = tail.rfind(b"PK\x05\x06")
    if not 0 <= position <= len(tail) - _END.size:
        raise lacks_its_end()
    _, index_offset, comment_length = _END.unpack_from(tail, position)
    starts_the_file = any(member.header_offset == 0 for member in archive.infolist())
    if index_offset != archive.start_dir and not (index_offset == _ZIP64 and starts_the_file):
        raise lacks_its_end()
    if position + _END.size + comment_length > len(tail):
        raise ends_early()


def _compare_checksum(file: IO[bytes], member: zipfile.ZipInfo, start: int) -> None:
    """zipfile's own test also refuses a name that is spelled otherwise in the index, as some writers spell it."""
    is_deflated = member.compress_type == zipfile.ZIP_DEFLATED
    if member.flag_bits & _ENCRYPTED or not (is_deflated or member.compress_type == zipfile.ZIP_STORED):
        return
    inflater, checksum, left = zlib.decompressobj(-zlib.MAX_WBITS), 0, member.file_size
    step = CHUNK // 16  # it unpacks to 4 MiB at most
    for offset in range(0, member.compress_size, step):
        piece = read_at(file, start + offset, min(step, member.compress_size - offset))
        piece = inflater.decompress(piece) if is_deflated else piece
        checksum, left = zlib.crc32(piece, checksum), left - len(piece)
        if left < 0 or inflater.eof:
            break
    if left or checksum != member.CRC:
        raise is_inconsistent()
