"""Putting back damaged and missing files from a backup, into a home that is otherwise whole."""

import tarfile
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import IO

from gateway.archive.backups.layout import END, UNREADABLE, Members, members_of, read_head
from gateway.archive.damage import end_damage, find_loss, record_damage
from gateway.archive.references import needed_among, needed_files
from gateway.errors import Refusal
from gateway.home import Home
from gateway.store.blobs import Staged
from gateway.store.files import chunks_of

_AT_A_TIME = 200


@dataclass
class Repair:
    repaired: list[str] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    is_backup_cut_off: bool = False


def repair(home: Home, backup: IO[bytes], advance: Callable[[int], None]) -> Repair:
    """Only files that the tables need now are looked for, so a destroyed document never comes back."""
    with ExitStack() as stack:
        try:
            members = members_of(stack.enter_context(tarfile.open(fileobj=backup, mode="r|*")))
            made_at = read_head(members).at
        except UNREADABLE as error:
            raise Refusal("bad_backup", cause=error) from None
        home.blobs.prepare()  # the disk may be a new one
        lost = {}
        with home.reading() as session:
            for sha256 in needed_files(session):
                if (loss := find_loss(home, sha256)) and not loss.is_being_purged:
                    lost[sha256] = loss
                advance(1)
        done = Repair()
        for staged in _good_copies(home, members, set(lost), done):
            done.repaired += _put_back(home, staged, made_at)
    done.repaired.sort()
    done.missing = sorted(lost.keys() - done.repaired)
    with home.change() as change:
        record_damage(change, (lost[each] for each in done.missing))
    return done


def _good_copies(home: Home, members: Members, wanted: set[str], done: Repair) -> Iterator[list[Staged]]:
    """Batches of the wanted files, each checked by its digest. A backup that is cut off gives what it has."""
    batch: list[Staged] = []
    try:
        while wanted and (member := next(members))[0] != END:
            folder, _, sha256 = member[0].partition("/")
            if folder == "blobs" and sha256 in wanted:
                staged = home.blobs.stage(chunks_of(member[1]))
                if staged.sha256 != sha256:
                    staged.discard()
                    continue
                wanted.remove(sha256)
                batch.append(staged)
            if len(batch) == _AT_A_TIME:
                yield batch
                batch = []
    except UNREADABLE:
        done.is_backup_cut_off = True
    yield batch


def _put_back(home: Home, staged: Collection[Staged], made_at: str) -> list[str]:
    try:
        with home.change(slow=True) as change:
            needed = needed_among(change.session, [each.sha256 for each in staged])  # a purge may have run meanwhile
            home.blobs.replace(each for each in staged if each.sha256 in needed)
            for sha256 in sorted(needed):
                end_damage(change, sha256, "file.repaired", backup_of=made_at)
    finally:
        for each in staged:
            each.discard()
    return list(needed)
