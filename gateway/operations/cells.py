"""Saying which cell of a user's table a refusal is about."""

from collections.abc import Iterator
from contextlib import contextmanager

from formcatalog.tables import Row
from gateway.errors import REFUSALS, Refusal
from gateway.messages import Sentence


@contextmanager
def in_cell(row: Row, column: str) -> Iterator[None]:
    """A refusal inside the block keeps its code, and gains the row and the column."""
    try:
        yield
    except REFUSALS as refusal:
        raise Refusal.because(f"{refusal.code}.in_cell", Sentence.of(row.about(column, refusal))) from None
