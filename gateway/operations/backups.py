"""Backing up a home, restoring one, and repairing its files from a backup."""

import secrets
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import IO

from gateway.archive.backups import repair as repairing
from gateway.archive.backups import restoring
from gateway.archive.backups.layout import HEAD
from gateway.archive.backups.writing import write_backup
from gateway.archive.checkpoints import stored_checkpoints
from gateway.archive.integrity import MOST_PROBLEMS, problems_of, verify_archive
from gateway.archive.journal_check import Problem
from gateway.clock import MOSCOW
from gateway.home import Home
from gateway.messages import Sentence
from gateway.results import INLINE, Warned
from gateway.store.files import atomically, fsync_path, refuse_to_overwrite

Advance = Callable[[int], None]


@dataclass(frozen=True)
class BackedUp:
    output: Path  # with `problems`, this is not the name that was asked for
    rows: int
    blobs: int
    keys: int
    problems: list[Sentence]


@dataclass(frozen=True)
class Restored:
    home: Path
    loaded: restoring.Loaded = field(metadata=INLINE)
    ok: bool
    problems: list[Problem]


@dataclass(frozen=True)
class Repaired:
    """Each file by its SHA-256."""

    repaired: list[str]
    missing: list[str]


def back_up(home: Home, path: Path, *, with_keys: bool = False, advance: Advance = lambda count: None) -> BackedUp:
    """Only a whole backup gets the name `path`. One that lacks a file is kept beside it, under a name of its own."""
    refuse_to_overwrite(path, unless_it_starts_with=HEAD.encode())
    when = f"{home.clock.now().astimezone(MOSCOW):%Y%m%d-%H%M%S}-{secrets.token_hex(2)}"
    output = path.with_name(f"{path.name}.incomplete-{when}")
    with atomically(path if path.exists() and not path.is_file() else output) as file:  # which refuses a folder
        written = write_backup(home, file, with_keys=with_keys, advance=advance)
    if not written.losses:
        output = output.replace(path)
        fsync_path(path.parent)
    problems = islice((each.message for loss in written.losses for each in problems_of(loss)), MOST_PROBLEMS)
    return BackedUp(output, written.rows, written.blobs, written.keys, list(problems))


def restore(home: Home, backup: IO[bytes], advance: Advance = lambda count: None) -> Warned[Restored]:
    """Fill an empty home and verify it. Sending and the private site stay stopped until the operator resumes them."""
    loaded = restoring.restore(home, backup, advance)
    report = verify_archive(home, list(stored_checkpoints(home)), advance)
    warnings = [
        Sentence("warning.restored_stopped", at=loaded.made_at),
        Sentence("warning.restored_queue"),
        Sentence("warning.restored_withdrawals"),
        Sentence("warning.restored_access"),
        Sentence("warning.restored_holds"),
        *([] if loaded.keys else [Sentence("warning.restored_without_keys")]),
    ]
    return Warned(Restored(home.path, loaded, report.ok, report.problems), warnings)


def repair(home: Home, backup: IO[bytes], advance: Advance = lambda count: None) -> Warned[Repaired]:
    """Read every stored file, and put back from the backup each that is damaged or missing."""
    done = repairing.repair(home, backup, advance)
    warnings = [Sentence("warning.backup_cut_off")] if done.is_backup_cut_off else []
    if done.missing:
        warnings.append(Sentence("warning.not_in_backup", count=len(done.missing)))
    return Warned(Repaired(done.repaired, done.missing), warnings)
