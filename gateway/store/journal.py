"""The only way to write: a change, whose rows and hash-linked journal entries commit together."""

import hashlib
import json
from datetime import UTC, date, datetime
from functools import cache
from typing import Any

from sqlalchemy import Table, insert, update
from sqlmodel import Session, SQLModel, select

from gateway.store.tables.base import Record
from gateway.store.tables.journal import JournalEntry, JournalHead

FORMAT = 1
GENESIS = "0" * 64
_NOT_JSON = (bytes, date)


class Change:
    """One write transaction. The database admits one at a time, which keeps the journal a single chain."""

    def __init__(self, session: Session, actor: str, now: datetime) -> None:
        self.session = session
        self.actor = actor
        self.now = now
        self._entries: list[dict[str, Any]] = []
        self._head: tuple[int, str] | None = None

    def record(self, action: str, subject: str, *rows: Record, **details: object) -> None:
        """Save new or altered `rows`, and journal them as they now stand."""
        seq, previous = self._head or head(self.session)
        self.session.add_all(rows)  # after that query, which would otherwise write them in statements of their own
        searchable = {
            "seq": seq + 1,
            "at": self.now,
            "actor": self.actor,
            "action": action,
            "subject": subject,
        }
        copies = [{"table": table_of(type(row)).name, "values": snapshot(row)} for row in rows]
        body = canonical({**searchable, "format": FORMAT, "previous": previous, "details": details, "rows": copies})
        self._head = seq + 1, digest(body)
        self._entries.append({**searchable, "body": body, "hash": self._head[1]})

    def commit(self) -> None:
        if self._entries:
            connection, last = self.session.connection(), self._entries[-1]
            connection.execute(insert(table_of(JournalEntry)), self._entries)
            write = insert if self._entries[0]["seq"] == 1 else update
            connection.execute(write(table_of(JournalHead)), {"seq": last["seq"], "hash": last["hash"]})
        self.session.commit()


def head(session: Session) -> tuple[int, str]:
    """The number and hash of the last entry."""
    last = session.exec(select(JournalHead.seq, JournalHead.hash)).first()
    return (last[0], last[1]) if last else (0, GENESIS)


@cache
def table_of(model: type[SQLModel]) -> Table:
    return SQLModel.metadata.tables[str(model.__tablename__)]


def snapshot(row: Record) -> dict[str, Any]:
    model, values = type(row), vars(row)  # no attribute ever expires, and this is far quicker than asking the ORM
    return {name: journal_value(model, name, values[name]) for name in journalled_columns(model)}


@cache
def journalled_columns(model: type[Record]) -> tuple[str, ...]:
    return tuple(column.name for column in table_of(model).columns if column.name not in model.unjournalled)


def journal_value(model: type[Record], column: str, value: Any) -> Any:
    if value is not None and column in model.digested:
        value = canonical(value).encode()
    return _plain(value) if isinstance(value, _NOT_JSON) else value


def canonical(value: object) -> str:
    return _ENCODER.encode(value)


def digest(body: str) -> str:
    return hashlib.sha256(body.encode()).hexdigest()


def _plain(value: object) -> str:
    if isinstance(value, bytes):
        return "sha256:" + hashlib.sha256(value).hexdigest()
    if isinstance(value, datetime):
        return value.astimezone(UTC).isoformat(timespec="microseconds")
    if isinstance(value, date):
        return value.isoformat()
    raise TypeError(f"{type(value).__name__} cannot be journalled")


_ENCODER = json.JSONEncoder(ensure_ascii=False, sort_keys=True, separators=(",", ":"), default=_plain)
