"""Reading the journal, newest first."""

import heapq
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any

from sqlmodel import Session, col, func, select

from gateway.clock import day_start
from gateway.documents.search import PAGE, Condition, Search, pages
from gateway.home import Home
from gateway.messages import Sentence
from gateway.store.tables.documents import Delivery, Document
from gateway.store.tables.journal import JournalEntry
from gateway.text import printable

_SEQ = col(JournalEntry.seq)


@dataclass(frozen=True)
class LogEntry:
    seq: int
    at: datetime
    actor: str
    action: str
    subject: str
    details: Mapping[str, object]  # each action has its own
    hash: str


@dataclass(frozen=True)
class ActionCount:
    action: str
    entries: int


@dataclass(frozen=True)
class LogSearch:
    documents: Search  # its dates are those of the entries
    subject: str | None = None
    action: str | None = None
    actor: str | None = None

    @property
    def of_documents(self) -> Search | None:
        """The documents whose entries are wanted. None if only the entries themselves are filtered."""
        undated = replace(self.documents, since=None, until=None)
        return None if undated == Search() else replace(undated, until=self.documents.until)

    @property
    def own_subjects(self) -> list[str]:
        """A party, a form or a contract has entries of its own, besides those of its documents."""
        search = self.documents
        named = [
            each
            for each in (search.party and search.party.upper(), search.form and search.form.upper(), search.contract)
            if each
        ]
        is_alone = len(named) == 1 and not (search.period or search.state or search.digest)
        return [printable(each) for each in named] if is_alone else []

    def conditions(self) -> Iterator[Condition]:
        for column, value in (
            (JournalEntry.subject, self.subject),
            (JournalEntry.action, self.action),
            (JournalEntry.actor, self.actor),
        ):
            if value:
                yield col(column) == printable(value)
        if since := self.documents.since:
            yield col(JournalEntry.at) >= day_start(since)
        if until := self.documents.until:
            yield col(JournalEntry.at) < day_start(until + timedelta(days=1))


def log_rows(home: Home, search: LogSearch) -> Iterator[LogEntry]:
    """With a filter on documents, the entries are newest first only within each 500 documents."""
    with home.reading() as session:
        conditions = list(search.conditions())
        if (documents := search.of_documents) is None:
            yield from _entries(session, conditions, by_time=bool(search.documents.since or search.documents.until))
            return
        of_documents = (
            row
            for found in pages(session, documents)
            for row in _about(session, [each.id for each, _ in found], search)
        )
        yield from heapq.merge(_about(session, search.own_subjects, search), of_documents, key=lambda row: -row.seq)


def log_summary(home: Home, search: LogSearch) -> list[ActionCount]:
    query: Any = select(JournalEntry.action, func.count()).where(*search.conditions())
    if documents := search.of_documents:
        subject = col(JournalEntry.subject)
        query = query.where(
            subject.in_(documents.restrict(select(Document.id).join(Delivery))) | subject.in_(search.own_subjects)
        )
    with home.reading() as session:
        return [
            ActionCount(action, count) for action, count in sorted(session.exec(query.group_by(JournalEntry.action)))
        ]


def _about(session: Session, subjects: list[str], search: LogSearch) -> Iterator[LogEntry]:
    # Two queries, or the planner may start from the index on the action or the actor, which matches far more rows.
    numbers = list(
        session.exec(select(JournalEntry.seq).where(col(JournalEntry.subject).in_(subjects)).order_by(_SEQ.desc()))
    )
    for start in range(0, len(numbers), PAGE):
        query = select(JournalEntry).where(_SEQ.in_(numbers[start : start + PAGE]), *search.conditions())
        yield from map(_view, session.exec(query.order_by(_SEQ.desc())).all())


def _entries(session: Session, conditions: list[Condition], *, by_time: bool) -> Iterator[LogEntry]:
    order = (col(JournalEntry.at).desc(), _SEQ.desc()) if by_time else (_SEQ.desc(),)
    query = select(JournalEntry).where(*conditions).order_by(*order)
    return map(_view, session.exec(query.execution_options(yield_per=PAGE)))


def _view(entry: JournalEntry) -> LogEntry:
    try:
        details = json.loads(entry.body)["details"]
    except (ValueError, LookupError, TypeError):
        details = {"unreadable": Sentence("journal_altered.unreadable", entry=entry.seq)}
    return LogEntry(entry.seq, entry.at, entry.actor, entry.action, entry.subject, details, entry.hash)
