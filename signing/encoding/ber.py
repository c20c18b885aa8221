"""Walking BER without copying it.

A CMS message is a small structure around a large payload. This cuts the payload out, so that it can stream,
and so that asn1crypto sees only the rest.
"""

from collections.abc import Iterator
from typing import NamedTuple

from signing.buffers import Buffer as Buffer
from signing.buffers import chunks
from signing.encoding import der
from signing.errors import SigningError

MAX_DEPTH = 32
_CONSTRUCTED, _INDEFINITE = 0x20, 0x80


class Value(NamedTuple):
    """Offsets: the tag stands at `start`, the content runs from `body` to `stop`, and the next value is at `end`."""

    tag: int
    start: int
    body: int
    stop: int
    end: int


class Reader:
    def __init__(self, data: Buffer) -> None:
        self._data = data
        self._ends: dict[int, Value] = {}
        self._most_values = 10_000 + len(data) // 64  # real streams come in pieces of 1000 bytes or more
        self.root = self._read(0, len(data), 0)

    def raw(self, value: Value) -> bytes:
        return self._data[value.start : value.end]

    def chunks(self, start: int, stop: int) -> Iterator[bytes]:
        return chunks(self._data, start, stop)

    def children(self, parent: Value) -> Iterator[Value]:
        if not parent.tag & _CONSTRUCTED:
            raise SigningError("malformed", "This is not readable ASN.1: a structure was expected.")
        offset = parent.body
        for _ in range(self._most_values):
            if offset == parent.stop:
                return
            yield (child := self._read(offset, parent.stop, 0))
            offset = child.end
        raise _shredded()

    def octets(self, value: Value, depth: int = 0) -> Iterator[bytes]:
        """The bytes of a string that may be cut into pieces."""
        if not value.tag & _CONSTRUCTED:
            yield from self.chunks(value.body, value.stop)
            return
        for piece in self.children(value):
            if piece.tag & ~_CONSTRUCTED != der.OCTET_STRING or depth > 2:
                raise SigningError("malformed", "This is not readable ASN.1: its content is not a string of bytes.")
            yield from self.octets(piece, depth + 1)

    def _read(self, start: int, limit: int, depth: int) -> Value:
        if start + 2 > limit:
            raise _cut_off()
        tag, length, body = self._data[start], self._data[start + 1], start + 2
        if length == _INDEFINITE:
            return self._ends.get(start) or self._read_indefinite(start, limit, depth)
        if length > _INDEFINITE:
            body += length - _INDEFINITE
            length = int.from_bytes(self._data[start + 2 : body])
        if body + length > limit:
            raise _cut_off()
        return Value(tag, start, body, body + length, body + length)

    def _read_indefinite(self, start: int, limit: int, depth: int) -> Value:
        if depth > MAX_DEPTH or len(self._ends) > 1000:
            words = "This is not readable ASN.1: it is nested more than {depth} deep, or too often."
            raise SigningError("malformed", words, depth=MAX_DEPTH)
        offset = start + 2
        for _ in range(self._most_values):
            if offset + 2 <= limit and self._data[offset : offset + 2] == b"\0\0":
                return self._ends.setdefault(start, Value(self._data[start], start, start + 2, offset, offset + 2))
            offset = self._read(offset, limit, depth + 1).end
        raise _shredded()


def fields(encoded: bytes) -> list[bytes]:
    """The members of one structure, byte for byte. asn1crypto's `dump` may re-encode, which breaks a signature."""
    reader = Reader(encoded)
    return [reader.raw(each) for each in reader.children(reader.root)]


def body(encoded: bytes) -> bytes:
    """One value's content, without its tag and length."""
    root = Reader(encoded).root
    return encoded[root.body : root.stop]


def _cut_off() -> SigningError:
    return SigningError("malformed", "This is not readable ASN.1: it is cut off.")


def _shredded() -> SigningError:
    return SigningError("malformed", "This is not readable ASN.1: it is cut into too many pieces.")
