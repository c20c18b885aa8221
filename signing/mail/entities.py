"""Reading MIME entities without re-serialising them: a signature covers the bytes as they came."""

import binascii
import codecs
import re
from collections.abc import Callable, Iterator
from email.message import Message
from email.parser import BytesHeaderParser
from functools import cached_property
from string import ascii_letters, digits
from typing import NamedTuple

from signing.buffers import Buffer, chunks, gather, stretch
from signing.encoding.armor import WHITESPACE, decode_base64, decoding_base64
from signing.errors import SigningError, parsing

MAX_DEPTH = 16
MAX_PARTS = 200
MAX_HEADER_BYTES = 128 << 10
_EMPTY_LINE = re.compile(rb"\r?\n")
_HEAD_END = re.compile(rb"\n\r?\n")
_NOT_BASE64 = re.compile(rb"[^A-Za-z0-9+/=\s]")
_IN_BASE64 = f"{ascii_letters}{digits}+/=".encode() + WHITESPACE
_NOT_A_LETTER = bytes(each for each in range(256) if not re.match(rb"[A-Za-z0-9+/]", bytes([each])))


class Delimiter(NamedTuple):
    """A boundary line, from the line feed before it. The line end after it is left out."""

    start: int
    end: int
    is_last: bool


class Entity:
    """Headers and a body. The parts of a multipart share its bytes, so nesting costs no memory."""

    def __init__(self, data: Buffer, span: tuple[int, int] | None = None, depth: int = 0) -> None:
        if depth > MAX_DEPTH:
            raise SigningError("too_deep", "The message's parts are nested more than {limit} deep.", limit=MAX_DEPTH)
        self._data, self._depth = data, depth
        mark = len(codecs.BOM_UTF8) if data[:3] == codecs.BOM_UTF8 else 0  # a Windows editor has saved it
        self._start, self._stop = start, stop = span or (mark, len(data))
        beginning = data[start : min(stop, start + MAX_HEADER_BYTES)]
        head_end = _EMPTY_LINE.match(beginning) or _HEAD_END.search(beginning)
        if not head_end and start + len(beginning) < stop:
            raise SigningError("too_large", "The message's headers are over {limit} KiB.", limit=MAX_HEADER_BYTES >> 10)
        self._body_start = start + head_end.end() if head_end else stop
        self.head = data[start : self._body_start]
        self.headers: Message = BytesHeaderParser().parsebytes(self.head)
        self.media_type = self.headers.get_content_type()

    @property
    def raw(self) -> bytes:
        return self._data[self._start : self._stop]

    @property
    def encoded(self) -> Buffer:
        """As `raw`, but a large one is not read into memory."""
        return stretch(self._data, self._start, self._stop)

    def header(self, name: str) -> bytes:
        """The first header of that name, unfolded but not decoded. Empty if there is none."""
        return next(iter(self.every_header(name)), b"")

    def every_header(self, name: str) -> list[bytes]:
        values = (value for key, value in self.headers.raw_items() if key.lower() == name.lower())
        return [re.sub(rb"\r?\n", b"", each.encode("ascii", "surrogateescape")).strip() for each in values]

    @cached_property
    def encoding(self) -> str:
        """The transfer encoding, without the quotes, comments and semicolons that some programs add."""
        word = re.search(r"[\w-]+", self.header("Content-Transfer-Encoding").decode("latin-1").lower())
        return word[0] if word else "7bit"

    def content(self) -> bytes:
        """The body, with its transfer encoding undone."""
        return self.decoded(b"".join)[:]

    def decoded(self, join: Callable[[Iterator[bytes]], Buffer] = gather) -> Buffer:
        """As `content`, but a large one is not held in memory."""
        with parsing("MIME part"):
            if self.encoding == "base64" and not self.has_stray_characters:
                return join(decoding_base64(self._body()))
            body = stretch(self._data, self._body_start, self._stop)
            if self.encoding == "base64":
                return decode_base64(_without_strays(body[:]))
            return binascii.a2b_qp(body[:]) if self.encoding == "quoted-printable" else body

    @cached_property
    def has_stray_characters(self) -> bool:
        """Whether its base64 holds other characters too. Readers differ in what they make of them."""
        return self.encoding == "base64" and any(each.translate(None, _IN_BASE64) for each in self._body())

    @cached_property
    def parts(self) -> list["Entity"]:
        """Of a multipart. An attached message is a leaf here."""
        found: list[Entity] = []
        start = None
        for delimiter in self.delimiters():
            if start is not None:
                found.append(self._part(start, delimiter.start))
            _limit_parts(len(found))
            start = delimiter.end + (2 if self._data[delimiter.end : delimiter.end + 1] == b"\r" else 1)
            if delimiter.is_last:
                return found
        return found if start is None else [*found, self._part(start, self._stop)]  # reports are often cut short

    def delimiters(self) -> Iterator[Delimiter]:
        """Of a multipart."""
        with parsing("MIME header"):
            boundary = self.headers.get_boundary() if self.media_type.startswith("multipart/") else None
        if boundary:
            mark = b"\n--" + boundary.encode(errors="replace")
            yield from _delimiters(self._data, self._body_start - 1, self._stop, mark)

    def leaves(self) -> list["Entity"]:
        found = []
        for count, entity in enumerate(self._walk()):
            _limit_parts(count)
            if not entity.parts:
                found.append(entity)
        return found

    def _body(self) -> Iterator[bytes]:
        return chunks(self._data, self._body_start, self._stop)

    def _walk(self) -> Iterator["Entity"]:
        yield self
        for part in self.parts:
            yield from part._walk()

    def _part(self, start: int, stop: int) -> "Entity":
        stop -= self._data[stop - 1 : stop] == b"\r"
        return Entity(self._data, (min(start, stop), stop), self._depth + 1)


def _delimiters(data: Buffer, start: int, stop: int, mark: bytes) -> Iterator[Delimiter]:
    """Searches a chunk at a time. A line that the chunk cuts off is held over for the next."""
    line, held = re.compile(re.escape(mark) + rb"(?P<last>--)?[ \t]*(?=\r?\n|\Z)"), bytearray()
    for chunk in chunks(data, start, stop):
        held += chunk
        is_the_end = start + len(held) == stop
        if is_the_end or b"\n" in chunk:
            searched = max(held.rfind(b"\n") - len(mark), 0)
            for found in line.finditer(bytes(held)):
                if is_the_end or found.end() < len(held):
                    yield Delimiter(start + found.start(), start + found.end(), bool(found["last"]))
                    searched = max(searched, found.end())
            del held[:searched]
            start += searched


def _without_strays(body: bytes) -> bytes:
    """Text that follows padding is a footer. Stray characters elsewhere are skipped, as RFC 2045 says."""
    stray = _NOT_BASE64.search(body)
    if stray and (padding := body.rfind(b"=", 0, stray.start())) >= 0:
        return body[:padding]
    letters = body.partition(b"=")[0].translate(None, _NOT_A_LETTER)
    return letters[:-1] if len(letters) % 4 == 1 else letters


def _limit_parts(count: int) -> None:
    if count > MAX_PARTS:
        raise SigningError("too_large", "The message has more than {limit} parts.", limit=MAX_PARTS)
