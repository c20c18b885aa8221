"""Document ids. They sort by the time of acceptance, so a span of dates is a span of ids."""

import re
import secrets
from datetime import date, datetime, timedelta

from gateway.clock import day_start, moscow_date

_ALPHABET = "0123456789ABCDEFGHJKMNPQRSTVWXYZ"  # no I, L, O or U: ids get read out over the phone
_RANDOM_BITS = 40
_ID = re.compile(rf"\d{{8}}-[{_ALPHABET}]{{14}}")


def new_document_id(now: datetime) -> str:
    day = moscow_date(now)
    number = (now - day_start(day)) // timedelta(milliseconds=1) << _RANDOM_BITS | secrets.randbits(_RANDOM_BITS)
    return first_id(day) + "-" + "".join(_ALPHABET[number >> shift & 31] for shift in range(65, -1, -5))


def first_id(day: date) -> str:
    """Sorts before every id of that Moscow date, and after every earlier one."""
    return day.isoformat().replace("-", "")


def is_earlier(one: str | None, other: str | None) -> bool:
    """Of two ids that another gateway made. Ids of any other kind tell no order."""
    return bool(one and other and _ID.fullmatch(one) and _ID.fullmatch(other) and one < other)


def day_of(document_id: str) -> date:
    return date.fromisoformat(document_id[:8])
