"""Destroying what has expired, and the acts that record it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from itertools import islice
from pathlib import Path

from sqlmodel import col, select

from gateway.archive import acts
from gateway.archive import purge as purging
from gateway.archive.retention import Retention
from gateway.documents.search import Search
from gateway.errors import Refusal
from gateway.home import Home
from gateway.messages import Sentence
from gateway.operations.retention import RetentionRow, describe
from gateway.results import HIDDEN, Warned
from gateway.store.files import write_atomically
from gateway.store.tables.archive import Act
from gateway.store.tables.documents import Document
from gateway.store.term_start import recorded_term_start

_DESCRIBED = 50


@dataclass(frozen=True)
class Purged:
    documents: list[str]
    destroyed: bool
    act: Path | None = None
    first_rows: list[RetentionRow] = field(default_factory=list, metadata=HIDDEN)  # of a list of what has expired


@dataclass(frozen=True)
class ActView:
    number: int
    opened_by: str
    signed_at: datetime | None
    documents: int
    sha256: str | None


def list_expired(home: Home, search: Search) -> Warned[Purged]:
    """What a purge would destroy today."""
    with home.reading() as session:
        retention = purging.safest_terms(home, session)
        ids = [document.id for found in purging.candidates(session, retention, search) for document, _ in found]
        rows = describe(session, retention, purging.candidates(session, retention, search))
        listed = Purged(ids, destroyed=False, first_rows=list(islice(rows, _DESCRIBED)))
    return Warned(listed, _kept_back(home, search))


def purge(home: Home, search: Search, advance: Callable[[int], None] = lambda count: None) -> Warned[Purged]:
    """Destroy what has expired, for good, and write the signed act to the home's folder acts/."""
    if (act := purging.purge(home, search, advance)) is None:
        return Warned(Purged([], destroyed=False), _kept_back(home, search))
    query = select(Document.id).where(*acts.destroyed_under(act).also).order_by(col(Document.id).desc())
    with home.reading() as session:
        ids = list(session.exec(query))
    return Warned(Purged(ids, destroyed=True, act=save_act(home, act.number)), _kept_back(home, search))


def list_acts(home: Home) -> list[ActView]:
    with home.reading() as session:
        return [
            ActView(act.number, act.opened_by, act.signed_at, act.documents, act.sha256)
            for act in session.exec(select(Act).order_by(col(Act.number)))
        ]


def save_act(home: Home, number: int, path: Path | None = None) -> Path:
    """Write the act, and its signature beside it."""
    with home.reading() as session:
        act = session.get(Act, number) if 0 < number < 1 << 31 else None
    if not (act and act.sha256 and act.signature):
        raise Refusal("unknown_act", number=number)
    if path is None:
        path = home.path / "acts" / f"act-{number}.html"
        path.parent.mkdir(exist_ok=True)
    write_atomically(path, home.blobs.read(act.sha256))
    write_atomically(path.with_name(f"{path.name}.sig"), [act.signature])
    return path


def _kept_back(home: Home, search: Search) -> list[Sentence]:
    """Says so if documents stay only because nobody has recorded how this home counts its terms."""
    with home.reading() as session:
        if recorded_term_start(session):
            return []
        count = Retention(session, home.settings, home.clock.today()).count_expired(search)
        count -= purging.safest_terms(home, session).count_expired(search)
    return [Sentence("warning.term_start_unknown", count=count)] if count else []
