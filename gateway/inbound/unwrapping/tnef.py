"""Taking the attachments out of Outlook's winmail.dat (MS-OXTNEF).

The tnefparse library is not used. It drops zero bytes from the end of an attachment, which breaks its signature,
and it trusts the counts that a file states.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass

from formcatalog.tables.text import guess_cyrillic
from gateway.errors import Refusal
from gateway.inbound.unwrapping.limits import Budget

MAGIC = struct.pack("<I", 0x223E9F78)
_MOST_FIELDS = 200_000
# Attributes.
_CODE_PAGE, _NEW_ATTACHMENT, _TITLE, _DATA, _PROPERTIES = 0x9007, 0x9002, 0x8010, 0x800F, 0x9005
# Properties, and their types.
_DATA_PROPERTY, _LONG_NAME, _FIRST_NAMED = 0x3701, 0x3707, 0x8000
_OBJECT, _STRING, _UNICODE, _BINARY, _MULTIPLE = 0x0D, 0x1E, 0x1F, 0x102, 0x1000
_SIZES = {**dict.fromkeys((1, 2, 3, 4, 0xA, 0xB), 4), **dict.fromkeys((5, 6, 7, 0x14, 0x40), 8), 0x48: 16}


@dataclass
class Attachment:
    title: str = ""  # often cut to eight letters
    long_name: str = ""
    data: bytes = b""


def attachments(name: str, data: bytes, budget: Budget) -> list[tuple[str, bytes]]:
    """The name and content of each. It gives all of them or raises."""
    found: list[Attachment] = []
    code_page, steps = "", iter(range(_MOST_FIELDS))
    try:
        for attribute, value in _attributes(_Reader(data, steps)):
            if attribute == _CODE_PAGE:
                code_page = f"cp{int.from_bytes(value[:4], 'little')}"
            elif attribute == _NEW_ATTACHMENT:
                found.append(Attachment())
                budget.require_room_for(len(found))
            elif attribute == _TITLE:
                found[-1].title = _text(value, code_page)
            elif attribute == _DATA:
                _set_data(name, found[-1], value)
            elif attribute == _PROPERTIES:
                _read_properties(name, found[-1], _Reader(value, steps), code_page)
    except (ValueError, LookupError):
        raise Refusal("unreadable_part.damaged", name=name) from None
    return [(each.long_name or each.title, each.data) for each in found]


class _Reader:
    """`steps` is shared by the readers of one file, and ends the reading when it runs out."""

    def __init__(self, data: bytes, steps: Iterator[int]) -> None:
        self._data, self._steps, self._offset = data, steps, 0

    @property
    def left(self) -> int:
        return len(self._data) - self._offset

    def take(self, size: int, *, padded: bool = False) -> bytes:
        if size > self.left or next(self._steps, None) is None:
            raise ValueError
        start = self._offset
        self._offset += size + (-size % 4 if padded else 0)
        return self._data[start : start + size]

    def number(self, size: int = 4) -> int:
        return int.from_bytes(self.take(size), "little")


def _attributes(reader: _Reader) -> Iterator[tuple[int, bytes]]:
    reader.take(6)
    while reader.left > 2:  # some writers end the file with a line break
        _level, attribute, _type = reader.number(1), reader.number(2), reader.number(2)
        value, _checksum = reader.take(reader.number()), reader.number(2)  # the signature is a better check
        yield attribute, value


def _read_properties(name: str, attachment: Attachment, reader: _Reader, code_page: str) -> None:
    for _ in range(reader.number()):
        kind, key = reader.number(2), reader.number(2)
        if key >= _FIRST_NAMED:
            reader.take(16)
            reader.take(reader.number() if reader.number() else 4, padded=True)
        for value in _values(reader, kind):
            if key == _LONG_NAME:
                attachment.long_name = _text(value, "utf-16-le" if kind == _UNICODE else code_page)
            elif key == _DATA_PROPERTY:  # an object, such as an attached message, starts with the id of its interface
                attachment.data = b"" if kind == _OBJECT else attachment.data
                _set_data(name, attachment, value[16:] if kind == _OBJECT else value)


def _values(reader: _Reader, kind: int) -> Iterator[bytes]:
    single = kind & ~_MULTIPLE
    has_length = single in (_OBJECT, _STRING, _UNICODE, _BINARY)
    for _ in range(reader.number() if has_length or kind & _MULTIPLE else 1):
        yield reader.take(reader.number() if has_length else _SIZES[single], padded=True)


def _set_data(name: str, attachment: Attachment, data: bytes) -> None:
    if attachment.data and data != attachment.data:
        raise Refusal("ambiguous_message.two_contents", name=name)
    attachment.data = data


def _text(value: bytes, code_page: str) -> str:
    try:
        return value.decode(code_page or "utf-8").rstrip("\0")
    except (LookupError, ValueError):
        return guess_cyrillic(value).rstrip("\0")
