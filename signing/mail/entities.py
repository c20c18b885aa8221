"""Reading MIME entities without re-serialising them: a signature covers the bytes as they came."""

import binascii
import re
from collections.abc import Iterator
from email.message import Message
from email.parser import BytesHeaderParser
from functools import cached_property

from signing.errors import SigningError, parsing

MAX_DEPTH = 16
MAX_PARTS = 200
MAX_HEADER_BYTES = 128 << 10
_HEAD_END = re.compile(rb"(?:\A|\n)\r?\n")


class Entity:
    def __init__(self, raw: bytes, depth: int = 0) -> None:
        if depth > MAX_DEPTH:
            raise SigningError("too_deep", f"The message's parts are nested more than {MAX_DEPTH} deep.")
        head_end = _HEAD_END.search(raw, 0, MAX_HEADER_BYTES)
        if not head_end and len(raw) > MAX_HEADER_BYTES:
            raise SigningError("too_large", f"The message's headers are over {MAX_HEADER_BYTES >> 10} KiB.")
        self.raw = raw
        self._depth = depth
        self._body_start = head_end.end() if head_end else len(raw)
        self.headers: Message = BytesHeaderParser().parsebytes(raw[: self._body_start])
        self.media_type = self.headers.get_content_type()

    def header(self, name: str) -> bytes:
        """The first header of that name, unfolded but not decoded. Empty if there is none."""
        values = (value for key, value in self.headers.raw_items() if key.lower() == name.lower())
        return re.sub(rb"\r?\n", b"", next(values, "").encode("ascii", "surrogateescape")).strip()

    def content(self) -> bytes:
        """The body, with its transfer encoding undone."""
        body, encoding = self.raw[self._body_start :], self.header("Content-Transfer-Encoding").lower()
        with parsing("MIME part"):
            if encoding == b"base64":
                return binascii.a2b_base64(body + b"==")  # some mailers leave the padding out
            return binascii.a2b_qp(body) if encoding == b"quoted-printable" else body

    @cached_property
    def parts(self) -> list["Entity"]:
        """Of a multipart. An attached message is a leaf: what is in it is not this sender's word."""
        with parsing("MIME header"):
            boundary = self.headers.get_boundary() if self.media_type.startswith("multipart/") else None
        if not boundary:
            return []
        line = re.compile(rb"\n--%s(--)?[ \t]*(?=\r?\n|\Z)" % re.escape(boundary.encode(errors="replace")))
        found: list[Entity] = []
        start = None
        for delimiter in line.finditer(self.raw, self._body_start - 1):
            if start is not None:
                found.append(self._part(start, delimiter.start()))
            _limit_parts(len(found))
            start = delimiter.end() + (2 if self.raw[delimiter.end() : delimiter.end() + 1] == b"\r" else 1)
            if delimiter[1]:
                return found
        return found if start is None else [*found, self._part(start, len(self.raw))]  # reports are often cut short

    def leaves(self) -> list["Entity"]:
        found = []
        for count, entity in enumerate(self._walk()):
            _limit_parts(count)
            if not entity.parts:
                found.append(entity)
        return found

    def _walk(self) -> Iterator["Entity"]:
        yield self
        for part in self.parts:
            yield from part._walk()

    def _part(self, start: int, stop: int) -> "Entity":
        return Entity(self.raw[start:stop].removesuffix(b"\r"), self._depth + 1)


def _limit_parts(count: int) -> None:
    if count > MAX_PARTS:
        raise SigningError("too_large", f"The message has more than {MAX_PARTS} parts.")
