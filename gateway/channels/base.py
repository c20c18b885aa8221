"""What every channel takes and answers."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Protocol

from gateway.messages import Sentence, verbatim


class Result(StrEnum):
    SENT = "sent"
    PUBLISHED = "published"
    DEFERRED = "deferred"  # try again later
    FAILED = "failed"  # refused for good
    HELD = "held"  # the relay refuses the gateway itself, whatever the document: hold the whole channel
    WAITING = "waiting"  # not tried, because the operator must mend something first
    CRASHED = "crashed"  # a fault of ours


@dataclass(frozen=True)
class Parcel:
    content: Iterable[bytes] = ()
    sender: str = ""
    addresses: Sequence[str] = ()
    token: str | None = None  # to be quoted in delivery reports; without one, none is asked for
    # Connecting can take long. A carrier that had to connect calls this before it offers the message.
    # It raises Recalled if the message must no longer go.
    recheck: Callable[[], None] = lambda: None


@dataclass(frozen=True)
class Outcome:
    result: Result
    detail: Sentence | str  # a string is the other server's own words
    accepted: Sequence[str] = ()
    refused: Sequence[str] = ()
    deferred: Sequence[str] = ()
    channel_is_down: bool = False
    answer: bytes | None = None  # a message that came back at once

    @property
    def sentence(self) -> Sentence:
        return verbatim(self.detail) if isinstance(self.detail, str) else self.detail

    @property
    def unfinished(self) -> bool:
        return self.result in (Result.DEFERRED, Result.HELD, Result.CRASHED) or bool(self.deferred)


class Interrupted(BaseException):
    """The daemon is stopping and cut an attempt short. It says nothing about the document."""


class Recalled(BaseException):
    """The operator changed something after the message was sealed. Nothing of it was offered."""


class Carrier(Protocol):
    def send(self, parcel: Parcel) -> Outcome: ...

    def rest(self) -> None:
        """Close any connection. The next `send` opens a new one."""

    def interrupt(self) -> None:
        """Make a `send` in progress raise Interrupted. Another thread calls this."""
