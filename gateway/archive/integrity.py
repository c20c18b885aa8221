"""`audit verify`: the journal's chain, the tables against the journal, and every blob."""

import json
import sqlite3
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from typing import Any

from sqlalchemy import select
from sqlmodel import Session

from gateway.archive.checkpoints import Checkpoint
from gateway.archive.references import owners, references
from gateway.errors import Refusal
from gateway.home import Home
from gateway.store import journal
from gateway.store.tables import record_models
from gateway.store.tables.base import Record, default_of
from gateway.store.tables.documents import Document
from gateway.store.tables.journal import JournalEntry

MOST_PROBLEMS = 1000
_SEARCHABLE = ("seq", "at", "actor", "action", "subject")


@dataclass(frozen=True)
class Problem:
    code: str
    subject: str
    message: str


@dataclass(frozen=True)
class IntegrityReport:
    """What is wrong, and how much of each kind was checked."""

    ok: bool
    problems: list[Problem]
    entries: int
    rows: int
    blobs: int
    checkpoints: int


def verify_archive(
    home: Home,
    checkpoints: Iterable[Checkpoint] = (),
    advance: Callable[[int], None] = lambda count: None,
    *,
    with_blobs: bool = True,
) -> IntegrityReport:
    # An unnamed SQLite database is a temporary file, so memory does not grow with the archive.
    with home.reading() as session, closing(sqlite3.connect("")) as scratch:
        check = _Check(home, session, scratch, advance)
        problems = list(islice(check.everything(checkpoints, with_blobs), MOST_PROBLEMS))
    return IntegrityReport(not problems, problems, **check.counts)


class _Check:
    def __init__(
        self, home: Home, session: Session, scratch: sqlite3.Connection, advance: Callable[[int], None]
    ) -> None:
        self._home, self._session, self._scratch, self._advance = home, session, scratch, advance
        self._keys = {
            journal.table_of(model).name: [column.name for column in journal.table_of(model).primary_key]
            for model in record_models()
        }
        self.counts = {"entries": 0, "rows": 0, "blobs": 0, "checkpoints": 0}
        scratch.execute("CREATE TABLE latest (tab TEXT, key TEXT, seq INTEGER, copy TEXT, PRIMARY KEY (tab, key))")

    def everything(self, checkpoints: Iterable[Checkpoint], with_blobs: bool) -> Iterator[Problem]:
        yield from self._chain()
        for each in checkpoints:
            self.counts["checkpoints"] += 1
            if fault := each.fault(self._session):
                yield Problem(fault.code, each.name, fault.message)
        for model in record_models():
            yield from self._table(model)
        for table, key, seq in self._scratch.execute("SELECT tab, key, seq FROM latest"):
            yield Problem("row_deleted", key, f"The {table} row {key} of journal entry {seq} is gone.")
        if with_blobs:
            yield from self._blobs()

    def _rows(self, query: Any) -> Iterator[Any]:
        rows = self._session.connection().execute(query.execution_options(yield_per=1000))
        for some in rows.partitions():
            yield from some
            self._advance(len(some))

    def _chain(self) -> Iterator[Problem]:
        table, last, previous = journal.table_of(JournalEntry), 0, journal.GENESIS
        try:
            for row in self._rows(select(table).order_by(table.c.seq)):
                self.counts["entries"] += 1
                if row.seq != last + 1:
                    yield Problem(
                        "journal_gap", str(last + 1), f"Journal entries {last + 1} to {row.seq - 1} are gone."
                    )
                if fault := self._take_entry(row, previous if row.seq == last + 1 else None):
                    yield Problem("journal_altered", str(row.seq), f"Journal entry {row.seq} {fault}.")
                last, previous = row.seq, row.hash
        except (ValueError, TypeError):
            yield Problem("journal_altered", str(last + 1), f"The journal cannot be read beyond entry {last}.")
        if not last or (head := journal.head(self._session)) != (last, previous):
            words = f"The journal should end at entry {head[0]}, and ends at {last}" if last else "The journal is empty"
            yield Problem("journal_truncated", str(last), f"{words}: its tail was cut off or replaced.")

    def _take_entry(self, row: Any, previous: str | None) -> str | None:
        try:
            entry = json.loads(row.body)
            copies = [
                (each["table"], self._key(each["table"], each["values"]), row.seq, journal.canonical(each["values"]))
                for each in entry["rows"]
            ]
            searchable = journal.canonical({name: getattr(row, name) for name in _SEARCHABLE})
            agrees = searchable == journal.canonical({name: entry[name] for name in _SEARCHABLE})
        except (ValueError, LookupError, TypeError):
            return "is unreadable"
        self._scratch.executemany("INSERT OR REPLACE INTO latest VALUES (?, ?, ?, ?)", copies)
        if journal.digest(row.body) != row.hash:
            return "does not match its hash"
        if not agrees:
            return "is filed under another time, actor, action or subject than it states"
        return None if previous in (None, entry.get("previous")) else "does not follow the one before it"

    def _table(self, model: type[Record]) -> Iterator[Problem]:
        table, names = journal.table_of(model), journal.journalled_columns(model)
        try:
            for row in self._rows(select(*(table.c[name] for name in names)).order_by(*table.primary_key)):
                self.counts["rows"] += 1
                now = {name: journal.journal_value(model, name, value) for name, value in zip(names, row, strict=True)}
                key = self._key(table.name, now)
                taken = "DELETE FROM latest WHERE tab = ? AND key = ? RETURNING seq, copy"
                if (latest := self._scratch.execute(taken, (table.name, key)).fetchone()) is None:
                    cause = "it was added, or the journal's tail was cut off"
                    yield Problem(
                        "row_unjournalled", key, f"The {table.name} row {key} is in no journal entry: {cause}."
                    )
                elif latest[1] != journal.canonical(now) and (
                    changes := _differences(model, json.loads(latest[1]), now)
                ):
                    yield Problem(
                        "row_altered",
                        key,
                        f"The {table.name} row {key} differs from journal entry {latest[0]}: {changes}.",
                    )
        except (ValueError, TypeError) as error:
            yield Problem("row_altered", table.name, f"The table {table.name} holds an unreadable value: {error}.")
            self._scratch.execute("DELETE FROM latest WHERE tab = ?", (table.name,))  # unread is not gone

    def _blobs(self) -> Iterator[Problem]:
        for sha256, document_id in owners(self._session, references()):
            self.counts["blobs"] += 1
            self._advance(1)
            try:
                for _ in self._home.blobs.read(sha256):
                    pass
            except Refusal as fault:
                if fault.code not in ("blob_missing", "blob_damaged"):
                    raise
                yield from self._lost(fault, sha256, document_id)

    def _lost(self, fault: Refusal, sha256: str, document_id: str | None) -> Iterator[Problem]:
        with self._home.reading() as now:  # a purge may have run since the check began
            document = now.get(Document, document_id) if document_id else None
        if document and document.act and fault.code == "blob_missing":
            if not document.destroyed_at:
                words = f"The purge of {document.id} is unfinished. Run `edo archive purge --confirm`."
                yield Problem("purge_unfinished", document.id, words)
        else:
            yield Problem(
                fault.code, document_id or sha256, (f"{document_id}: " if document_id else "") + fault.message
            )

    def _key(self, table: str, values: dict[str, Any]) -> str:
        return "/".join(str(values[name]) for name in self._keys[table])


def _differences(model: type[Record], journalled: dict[str, Any], now: dict[str, Any]) -> str:
    """A column that a later release added is absent from older entries, and must still hold its default."""
    journalled = {name: default_of(model, name) for name in now} | journalled
    return "; ".join(
        f"{name} was {str(was)[:100]!r} and is {str(now[name])[:100]!r}"
        for name, was in journalled.items()
        if name in now and journal.canonical(was) != journal.canonical(now[name])
    )
