"""Reading single ASN.1 values. Bad input raises one of the errors that `parsing` turns into ours."""

from datetime import UTC, datetime
from functools import lru_cache

from asn1crypto import core

from signing.encoding import ber

BOOLEAN, INTEGER, UTC_TIME, GENERALIZED_TIME = 0x01, 0x02, 0x17, 0x18
TIMES = (UTC_TIME, GENERALIZED_TIME)


@lru_cache(maxsize=1024)
def oid(encoded: bytes) -> str:
    return str(core.ObjectIdentifier.load(encoded).dotted)


def integer(encoded: bytes) -> int:
    return int(core.Integer.load(encoded).native)


def octets(encoded: bytes) -> bytes:
    return bytes(core.OctetString.load(encoded).native)


def time(encoded: bytes) -> datetime:
    moment = (core.UTCTime if encoded[0] == UTC_TIME else core.GeneralizedTime).load(encoded).native
    if not (isinstance(moment, datetime) and moment.tzinfo):
        raise ValueError("a date has no time zone")
    return moment.astimezone(UTC)


def flags(encoded: bytes) -> frozenset[int]:
    """The numbers of the bits that are set in a BIT STRING, whatever its tag."""
    bits = ber.body(encoded)[1:9]
    return frozenset(number for number in range(8 * len(bits)) if bits[number // 8] & 0x80 >> number % 8)


def by_tag(encoded: bytes) -> dict[int, bytes]:
    """The members of a structure whose optional fields are told apart by their tags."""
    return {each[0]: each for each in ber.fields(encoded)}


def retagged(tag: int, encoded: bytes) -> bytes:
    return bytes([tag]) + encoded[1:]
