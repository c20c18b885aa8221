"""Checking the journal's chain of hashes, and each row of the tables against its last copy in the journal."""

import json
import sqlite3
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Self

from sqlalchemy import select
from sqlmodel import Session

from gateway.errors import Refusal
from gateway.messages import Sentence
from gateway.store import journal
from gateway.store.tables import record_models
from gateway.store.tables.base import Record, default_of
from gateway.store.tables.journal import JournalEntry

_SEARCHABLE = ("seq", "at", "actor", "action", "subject")


@dataclass(frozen=True)
class Problem:
    code: str
    subject: str
    message: Sentence

    @classmethod
    def of(cls, subject: object, fault: Refusal) -> Self:
        return cls(fault.code, str(subject), fault.sentence)


class JournalCheck:
    """Call `chain` first: it gathers in `scratch` the copies with which `tables` compares the rows."""

    def __init__(self, session: Session, scratch: sqlite3.Connection, advance: Callable[[int], None]) -> None:
        self._session, self._scratch, self._advance = session, scratch, advance
        self._keys = {
            journal.table_of(model).name: [column.name for column in journal.table_of(model).primary_key]
            for model in record_models()
        }
        self.entries = self.rows = 0
        scratch.execute("CREATE TABLE latest (tab TEXT, key TEXT, seq INTEGER, copy TEXT, PRIMARY KEY (tab, key))")

    def chain(self) -> Iterator[Problem]:
        table, last, previous = journal.table_of(JournalEntry), 0, journal.GENESIS
        try:
            for row in self._read(select(table).order_by(table.c.seq)):
                self.entries += 1
                if row.seq != last + 1:
                    yield Problem.of(last + 1, Refusal("journal_gap", first=last + 1, last=row.seq - 1))
                if fault := self._take_entry(row, previous if row.seq == last + 1 else None):
                    yield Problem.of(row.seq, fault)
                last, previous = row.seq, row.hash
        except (ValueError, TypeError):
            yield Problem.of(last + 1, Refusal("journal_altered.rest_unreadable", entry=last))
        if not last:
            yield Problem.of(last, Refusal("journal_truncated.empty"))
        elif (head := journal.head(self._session)) != (last, previous):
            yield Problem.of(last, Refusal("journal_truncated", expected=head[0], last=last))

    def tables(self) -> Iterator[Problem]:
        for model in record_models():
            yield from self._table(model)
        for table, key, seq in self._scratch.execute("SELECT tab, key, seq FROM latest"):
            yield Problem.of(key, Refusal("row_deleted", table=table, key=key, entry=seq))

    def _read(self, query: Any) -> Iterator[Any]:
        rows = self._session.connection().execute(query.execution_options(yield_per=1000))
        for some in rows.partitions():
            yield from some
            self._advance(len(some))

    def _take_entry(self, row: Any, previous: str | None) -> Refusal | None:
        try:
            entry = json.loads(row.body)
            copies = [
                (each["table"], self._key(each["table"], each["values"]), row.seq, journal.canonical(each["values"]))
                for each in entry["rows"]
            ]
            searchable = journal.canonical({name: getattr(row, name) for name in _SEARCHABLE})
            agrees = searchable == journal.canonical({name: entry[name] for name in _SEARCHABLE})
        except (ValueError, LookupError, TypeError):
            return Refusal("journal_altered.unreadable", entry=row.seq)
        self._scratch.executemany("INSERT OR REPLACE INTO latest VALUES (?, ?, ?, ?)", copies)
        if journal.digest(row.body) != row.hash:
            return Refusal("journal_altered", entry=row.seq)
        if not agrees:
            return Refusal("journal_altered.misfiled", entry=row.seq)
        return None if previous in (None, entry.get("previous")) else Refusal("journal_altered.unlinked", entry=row.seq)

    def _table(self, model: type[Record]) -> Iterator[Problem]:
        table, names = journal.table_of(model), journal.journalled_columns(model)
        try:
            for row in self._read(select(*(table.c[name] for name in names)).order_by(*table.primary_key)):
                self.rows += 1
                now = {name: journal.journal_value(model, name, value) for name, value in zip(names, row, strict=True)}
                key = self._key(table.name, now)
                if fault := self._compare(model, table.name, key, now):
                    yield Problem.of(key, fault)
        except (ValueError, TypeError) as error:
            yield Problem.of(table.name, Refusal("row_altered.unreadable", table=table.name, cause=error))
            self._scratch.execute("DELETE FROM latest WHERE tab = ?", (table.name,))  # do not also report them gone

    def _compare(self, model: type[Record], table: str, key: str, now: dict[str, Any]) -> Refusal | None:
        taken = "DELETE FROM latest WHERE tab = ? AND key = ? RETURNING seq, copy"
        if (latest := self._scratch.execute(taken, (table, key)).fetchone()) is None:
            return Refusal("row_unjournalled", table=table, key=key)
        seq, copy = latest
        if copy != journal.canonical(now) and (changes := _differences(model, json.loads(copy), now)):
            return Refusal("row_altered", table=table, key=key, entry=seq, changes=changes)
        return None

    def _key(self, table: str, values: dict[str, Any]) -> str:
        return "/".join(str(values[name]) for name in self._keys[table])


def _differences(model: type[Record], journalled: dict[str, Any], now: dict[str, Any]) -> list[Sentence]:
    """A column that a later release added is absent from older entries, and must still hold its default."""
    journalled = {name: default_of(model, name) for name in now} | journalled
    return [
        Sentence("phrase.column_changed", column=name, was=repr(str(was)[:100]), now=repr(str(now[name])[:100]))
        for name, was in journalled.items()
        if name in now and journal.canonical(was) != journal.canonical(now[name])
    ]
