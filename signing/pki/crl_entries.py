"""Finding a serial number in a CRL. A national CA's list has a million entries, so they are searched as bytes."""

import re
from collections.abc import Iterator

from signing.encoding import ber, der, values
from signing.pki.extensions import read_extensions
from signing.pki.revocation import Revocation

_REASON = "2.5.29.21"
_DATE = re.compile(rb"[\x17\x18][\x0b-\x1f]\d{10}")
_PADDED = re.compile(rb"\x00[\x00-\x7f]|\xff[\x80-\xff]")
_LONG_LENGTHS = {0x81: 1, 0x82: 2}


def check_entries(crl: bytes, entries: ber.Value) -> None:
    """Raise unless every entry is spelt the one way that `revocations_of` looks for."""
    offset = entries.body
    while offset < entries.stop:
        serial, end = _bounds(crl, offset)
        size = crl[serial + 1]
        is_plain = crl[offset] == der.SEQUENCE and crl[serial] == values.INTEGER and 0 < size < 0x80
        if not (is_plain and _DATE.match(crl, serial + 2 + size, end)) or end > entries.stop:
            raise ValueError("an entry is malformed")
        if size > 1 and _PADDED.match(crl, serial + 2):
            raise ValueError("a serial number is padded")
        offset = end


def revocations_of(serial: int, crl: bytes, entries: ber.Value) -> Iterator[Revocation]:
    wanted, found = der.integer(serial), entries.body
    while (found := crl.find(wanted, found + 1, entries.stop)) > 0:
        if _DATE.match(crl, found + len(wanted)) and (entry := _entry_around(crl, found)):
            _, date, *extensions = ber.fields(entry)
            yield Revocation(values.time(date), _reason(extensions[0]) if extensions else None)


def _entry_around(crl: bytes, serial: int) -> bytes | None:
    """None where the same bytes stand elsewhere, such as at the end of a longer serial number."""
    for start in (serial - 2, serial - 3, serial - 4):
        body, end = _bounds(crl, start)
        if crl[start] == der.SEQUENCE and body == serial:
            return crl[start:end]
    return None


def _bounds(crl: bytes, start: int) -> tuple[int, int]:
    """Where the content of a value begins and ends."""
    length, body = crl[start + 1], start + 2
    if digits := _LONG_LENGTHS.get(length):
        length, body = int.from_bytes(crl[body : body + digits]), body + digits
    return body, body + length


def _reason(extensions: bytes) -> int | None:
    return next((each.value[2] for each in read_extensions(extensions) if each.oid == _REASON), None)
