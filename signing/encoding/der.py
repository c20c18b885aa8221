"""Just enough DER to frame pieces that are already encoded.

asn1crypto reads everything. We frame our output by hand because an envelope's head must be written
before its content has been read, and because a generic walk costs more than the signature itself.
"""

from datetime import UTC, datetime
from functools import cache, lru_cache

from asn1crypto import core

NULL = b"\x05\x00"
SEQUENCE, SET, OCTET_STRING = 0x30, 0x31, 0x04
EXPLICIT_0, IMPLICIT_0 = 0xA0, 0x80


def head(tag: int, length: int) -> bytes:
    if length < 0x80:
        return bytes((tag, length))
    digits = length.to_bytes((length.bit_length() + 7) // 8)
    return bytes((tag, 0x80 | len(digits))) + digits


def tagged(tag: int, *parts: bytes) -> bytes:
    body = b"".join(parts)
    return head(tag, len(body)) + body


def opening(tag: int, *parts: bytes, followed_by: int) -> bytes:
    """The start of a value whose last `followed_by` bytes are streamed afterwards."""
    body = b"".join(parts)
    return head(tag, len(body) + followed_by) + body


def sequence(*parts: bytes) -> bytes:
    return tagged(SEQUENCE, *parts)


def set_of(*members: bytes) -> bytes:
    return tagged(SET, *sorted(members))


def octets(value: bytes) -> bytes:
    return tagged(OCTET_STRING, value)


def integer(value: int) -> bytes:
    return bytes(core.Integer(value).dump())


@cache
def oid(dotted: str) -> bytes:
    return bytes(core.ObjectIdentifier(dotted).dump())


@lru_cache(maxsize=16)
def time(moment: datetime) -> bytes:
    """UTCTime until 2049 and GeneralizedTime after, as RFC 5652 section 11.3 requires."""
    moment = moment.astimezone(UTC)
    if moment.year < 2050:
        return tagged(0x17, moment.strftime("%y%m%d%H%M%SZ").encode())
    return tagged(0x18, moment.strftime("%Y%m%d%H%M%SZ").encode())
