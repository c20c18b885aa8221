"""A table's rows as JSON lines, the same from any database."""

import base64
import json
from collections.abc import Callable, Mapping
from datetime import date, datetime
from typing import Any

from sqlalchemy import Date, DateTime, LargeBinary, Table

_READERS: list[tuple[type, Callable[[str], object]]] = [
    (DateTime, datetime.fromisoformat),
    (Date, date.fromisoformat),
    (LargeBinary, base64.b64decode),
]


def encode(row: Mapping[Any, Any]) -> bytes:
    return json.dumps(dict(row), ensure_ascii=False, default=_plain).encode() + b"\n"


def decoder(table: Table) -> Callable[[bytes], dict[str, Any]]:
    """A line of an older backup may lack the newer columns, which then get their defaults."""
    readers = {
        column.name: read for column in table.columns for kind, read in _READERS if isinstance(column.type, kind)
    }

    def decode(line: bytes) -> dict[str, Any]:
        row: dict[str, Any] = json.loads(line)
        return row | {name: read(row[name]) for name, read in readers.items() if row.get(name) is not None}

    return decode


def _plain(value: date | bytes) -> str:
    return value.isoformat() if isinstance(value, date) else base64.b64encode(value).decode()
