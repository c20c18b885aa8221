"""Checking that nothing in a home was altered or lost, and removing files that nothing refers to."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from gateway.archive import checkpoints, reread, strays
from gateway.archive.damage import open_damage
from gateway.archive.integrity import IntegrityReport, verify_archive
from gateway.archive.restored import was_ever_restored
from gateway.home import Home
from gateway.messages import Sentence
from gateway.operations.last_check import remember_check
from gateway.results import Warned
from gateway.store.files import refuse_to_overwrite, write_atomically


@dataclass(frozen=True)
class RereadStatus:
    finished_at: datetime | None  # when the daemon last finished reading every file
    files: int  # how many that pass read
    damaged: int  # how many are known to be damaged or missing now


@dataclass(frozen=True)
class Tidied:
    files: list[str]  # by SHA-256
    removed: bool


def verify(
    home: Home, kept_elsewhere: Iterable[Path] = (), advance: Callable[[int], None] = lambda count: None
) -> IntegrityReport:
    """`kept_elsewhere` are checkpoints to hold the journal to, besides the home's own."""
    given = map(checkpoints.Checkpoint.read, kept_elsewhere)
    report = verify_archive(home, [*given, *checkpoints.stored_checkpoints(home)], advance)
    remember_check(home, report)
    return report


def save_checkpoint(home: Home, path: Path) -> None:
    refuse_to_overwrite(path)
    write_atomically(path, [checkpoints.make_checkpoint(home)])


def reread_status(home: Home) -> RereadStatus:
    with home.reading() as session:
        position = reread.position(session)
        return RereadStatus(position.finished_at, position.finished_files, len(open_damage(session)))


def tidy(home: Home, *, confirm: bool = False) -> Warned[Tidied]:
    """List the stored files that no table refers to. With `confirm`, remove them."""
    found = strays.find_strays(home)
    if confirm:
        return Warned(Tidied(strays.remove_strays(home, found), removed=True))
    with home.reading() as session:
        is_doubtful = found and was_ever_restored(session)
    return Warned(Tidied(found, removed=False), [Sentence("warning.strays_after_restore")] if is_doubtful else [])
