"""Reading zip archives in memory. No name in one ever reaches the file system."""

import io
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from itertools import pairwise

from formcatalog.tables.text import guess_cyrillic
from gateway.errors import Refusal
from gateway.inbound.unwrapping.limits import Budget
from signing.buffers import Buffer

_LOCAL_HEADER, _INDEX_ENTRY = b"PK\x03\x04", b"PK\x01\x02"
_LONGEST_INDEX = 20_000  # zipfile reads the whole index at once, so a longer one is not given to it
_ENCRYPTED, _UTF_8 = 0x1, 0x800
_UNICODE_PATH = 0x7075
_LONGEST_DESCRIPTOR = 24
_OFFICE_MARKS = {"[content_types].xml", "mimetype"}
_LITTER = re.compile(r"(^|/)(__MACOSX/|\.DS_Store$|Thumbs\.db$|desktop\.ini$)", re.IGNORECASE)
DAMAGE = (zipfile.BadZipFile, zlib.error, struct.error, EOFError, ValueError, OverflowError, NotImplementedError)


def is_archive(content: Buffer) -> bool:
    """An xlsx or docx file is a zip too, but it is one document and no archive."""
    if content[: len(_LOCAL_HEADER)] != _LOCAL_HEADER:
        return False
    data = content[:]
    if data.count(_INDEX_ENTRY) > _LONGEST_INDEX:
        return True
    try:
        return _OFFICE_MARKS.isdisjoint(map(str.lower, zipfile.ZipFile(io.BytesIO(data)).namelist()))
    except DAMAGE:
        return True


def is_litter(path: str) -> bool:
    """Whether macOS or Windows put the file there by itself."""
    return bool(_LITTER.search(path))


def members(name: str, data: bytes, budget: Budget) -> list[tuple[str, bytes]]:
    """The path and content of each file. It gives all of them or raises."""
    if (count := data.count(_INDEX_ENTRY)) > _LONGEST_INDEX:
        budget.require_room_for(count)
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        files = [each for each in archive.infolist() if each.file_size or not each.filename.endswith(("/", "\\"))]
        budget.require_room_for(len(files))
        if any(each.flag_bits & _ENCRYPTED for each in files):
            raise Refusal("unreadable_part.password", name=name)
        if any(each.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for each in files):
            raise Refusal("unreadable_part.compression", name=name)
        budget.charge_unpacking(sum(each.file_size for each in files))
        paths = [path_of(each) for each in files]
        _require_one_reading(name, data, archive, paths)
        return [(path, _content(archive, each)) for path, each in zip(paths, files, strict=True)]
    except DAMAGE:
        raise Refusal("unreadable_part.damaged", name=name) from None


def _content(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    with archive.open(member) as stream:
        content = stream.read(member.file_size + 1)  # with no number, a size that lies would fill the memory
    if len(content) != member.file_size:
        raise zipfile.BadZipFile
    return content


def _require_one_reading(name: str, data: bytes, archive: zipfile.ZipFile, paths: list[str]) -> None:
    """One reader follows the index and another walks the entries. Both must find the same files."""
    if len({each.casefold() for each in paths}) < len(paths):
        raise Refusal("ambiguous_message.zip_names", name=name)
    spans = sorted((each.header_offset, _end_of(data, each)) for each in archive.infolist())
    for (_, end), (start, _) in pairwise([(0, 0), *spans, (archive.start_dir, 0)]):
        if not 0 <= start - end <= _LONGEST_DESCRIPTOR:
            raise Refusal("ambiguous_message.zip_index", name=name)


def _end_of(data: bytes, member: zipfile.ZipInfo) -> int:
    name_length, extra_length = struct.unpack_from("<HH", data, member.header_offset + 26)
    return int(member.header_offset + 30 + name_length + extra_length + member.compress_size)


def path_of(member: zipfile.ZipInfo) -> str:
    """In whichever encoding the archiver wrote it."""
    path = member.orig_filename
    if not member.flag_bits & _UTF_8:
        stored = path.encode("cp437")
        path = next(_unicode_paths(member.extra, stored), None) or _guessed(stored)
    return path.replace("\\", "/")


def _unicode_paths(extra: bytes, stored: bytes) -> Iterator[str]:
    """WinRAR and Info-ZIP repeat the name in UTF-8, with a checksum of the name that it stands for."""
    while len(extra) >= 4:
        kind, length = struct.unpack_from("<HH", extra)
        if kind == _UNICODE_PATH and extra[5:9] == struct.pack("<I", zlib.crc32(stored)):
            yield extra[9 : 4 + length].decode(errors="replace")
        extra = extra[4 + length :]


def _guessed(stored: bytes) -> str:
    """Russian Windows writes cp866, and Linux and macOS write UTF-8 without saying so."""
    try:
        return stored.decode()
    except UnicodeDecodeError:
        usual = stored.decode("cp866")
        return guess_cyrillic(stored) if re.search("[\u2500-\u259fЄєЇїЎў°∙·√¤]", usual) else usual
