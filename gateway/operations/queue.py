"""Looking at the queue, and pausing it."""

from collections.abc import Iterator
from dataclasses import dataclass

from sqlmodel import col

from gateway.documents.descriptions import ReceiptRow, receipts
from gateway.documents.pause import set_pause
from gateway.documents.search import Search
from gateway.home import Home
from gateway.outbound import holds, queue
from gateway.store.tables.documents import Delivery
from gateway.text import one_line


@dataclass(frozen=True)
class Pause:
    paused: bool


def queued(home: Home) -> Iterator[ReceiptRow]:
    return receipts(home, Search(also=[col(Delivery.next_attempt_at).is_not(None)]))


def backlog(home: Home) -> queue.Backlog:
    with home.reading() as session:
        return queue.backlog(session)


def pause(home: Home, reason: str) -> Pause:
    with home.change() as change:
        set_pause(change, one_line(reason, "reason"))
    return Pause(True)


def resume(home: Home) -> Pause:
    """A held channel is also tried at once."""
    with home.change() as change:
        set_pause(change, None)
        holds.probe_now(change)
    return Pause(False)
