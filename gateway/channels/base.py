"""What every channel takes and answers."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Protocol


class Result(StrEnum):
    SENT = "sent"
    PUBLISHED = "published"
    DEFERRED = "deferred"  # try again later
    FAILED = "failed"  # refused for good
    WAITING = "waiting"  # not tried: something here needs mending
    CRASHED = "crashed"  # a fault of ours


@dataclass(frozen=True)
class Parcel:
    content: Iterable[bytes] = ()
    sender: str = ""
    addresses: Sequence[str] = ()
    token: str | None = None  # to be quoted in delivery reports; without one, none is asked for


@dataclass(frozen=True)
class Outcome:
    result: Result
    detail: str
    accepted: Sequence[str] = ()
    refused: Sequence[str] = ()
    deferred: Sequence[str] = ()
    channel_is_down: bool = False
    answer: bytes | None = None  # a message that came back at once

    @property
    def unfinished(self) -> bool:
        return self.result in (Result.DEFERRED, Result.CRASHED) or bool(self.deferred)


class Interrupted(BaseException):
    """The daemon is stopping and cut an attempt short. It says nothing about the document."""


class Carrier(Protocol):
    def send(self, parcel: Parcel) -> Outcome: ...

    def rest(self) -> None:
        """Let go of any connection; the next `send` opens a new one."""

    def interrupt(self) -> None:
        """From another thread: make a `send` in progress raise Interrupted."""
