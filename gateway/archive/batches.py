"""Working through any number of things in bounded memory."""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, closing
from itertools import islice
from typing import TypeVar

_T = TypeVar("_T")


def batches(items: Iterable[_T], size: int) -> Iterator[list[_T]]:
    remaining = iter(items)
    while batch := list(islice(remaining, size)):
        yield batch


def scratch_database() -> AbstractContextManager[sqlite3.Connection]:
    """An unnamed SQLite database is a temporary file, so what is put there costs no memory."""
    return closing(sqlite3.connect(""))
