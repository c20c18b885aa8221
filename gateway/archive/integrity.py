"""The whole check of a home: the journal, the checkpoints, the tables, the hash trees and every stored file."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice

from sqlmodel import Session

from gateway.archive.batches import scratch_database
from gateway.archive.checkpoints import Checkpoint, stored_checkpoints
from gateway.archive.damage import Loss, find_loss
from gateway.archive.journal_check import JournalCheck, Problem
from gateway.archive.proofs.checking import damaged_trees
from gateway.archive.references import needed_files
from gateway.errors import Refusal
from gateway.home import Home
from gateway.messages import Sentence

MOST_PROBLEMS = 1000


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
    home: Home, checkpoints: Sequence[Checkpoint] = (), advance: Callable[[int], None] = lambda count: None
) -> IntegrityReport:
    with home.reading() as session, scratch_database() as scratch:
        journal, files = JournalCheck(session, scratch, advance), _FileCheck(home, advance)
        trees = (Problem.of(each, Refusal("proof_damaged", number=each)) for each in damaged_trees(session))
        found = chain(_of_records(session, journal, checkpoints), trees, files.problems(session))
        problems = list(islice(found, MOST_PROBLEMS))
    return IntegrityReport(not problems, problems, journal.entries, journal.rows, files.count, len(checkpoints))


def require_intact(home: Home) -> None:
    """For whatever removes files. A hold may have been deleted, or the database put back to an earlier day."""
    checkpoints = list(stored_checkpoints(home))
    with home.reading() as session, scratch_database() as scratch:
        for problem in _of_records(session, JournalCheck(session, scratch, lambda count: None), checkpoints):
            raise Refusal("not_intact", problem=problem.message)


def problems_of(loss: Loss) -> Iterator[Problem]:
    """One for each document that needs the file."""
    for each in loss.documents:
        if loss.is_being_purged:
            yield Problem.of(each, Refusal("purge_unfinished", document=each))
        else:
            yield Problem(loss.fault.code, each, Sentence("phrase.about_document", document=each, fault=loss.fault))
    if not loss.documents:
        yield Problem.of(loss.sha256, loss.fault)


def _of_records(session: Session, journal: JournalCheck, checkpoints: Sequence[Checkpoint]) -> Iterator[Problem]:
    yield from journal.chain()
    yield from (Problem.of(each.name, fault) for each in checkpoints if (fault := each.fault(session)))
    yield from journal.tables()


class _FileCheck:
    def __init__(self, home: Home, advance: Callable[[int], None]) -> None:
        self._home, self._advance = home, advance
        self.count = 0

    def problems(self, session: Session) -> Iterator[Problem]:
        for sha256 in needed_files(session):
            self.count += 1
            self._advance(1)
            if loss := find_loss(self._home, sha256):
                yield from problems_of(loss)
