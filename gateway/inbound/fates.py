"""What a report says became of a message."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from gateway.text import printable


class Kind(StrEnum):
    BOUNCE = "bounce"
    DELAY = "delay"
    DELIVERED = "delivered"
    RECEIPT = "receipt"
    AUTO_REPLY = "auto_reply"
    DOCUMENT = "document"
    OTHER = "other"


@dataclass(frozen=True)
class Fate:
    """What became of the message at one address."""

    kind: Kind
    addresses: tuple[str, ...]  # as we wrote it, and as it was after any forwarding; none if the report names nobody
    detail: str  # in the other server's words
    is_alias: bool = False  # the address stands for several mailboxes, and the message was passed on to them


@dataclass(frozen=True)
class Report:
    kind: Kind
    fates: Sequence[Fate]  # none: a robot wrote it, and what it says could not be made out
    tokens: Sequence[str] = ()  # everything in it that could be one of our Message-IDs
    mentioned: Sequence[str] = ()  # the addresses in its text
    is_routine: bool = False  # it plainly tells of no loss, so nobody need read it


def tidy(words: str) -> str:
    return printable(" ".join(words.split())[:500])
