"""Stored files that no table refers to. A crash between storing a file and the commit leaves one."""

from collections.abc import Iterator
from datetime import timedelta

from sqlmodel import Session

from gateway.alerts.raising import Notice, raise_new
from gateway.archive.batches import batches
from gateway.archive.integrity import require_intact
from gateway.archive.references import needed_among
from gateway.archive.restored import awaits_review, was_ever_restored
from gateway.errors import Refusal
from gateway.home import Home
from gateway.store.label import require_label

YOUNGEST_STRAY = timedelta(days=1)
_MOST_UNATTENDED = 1000  # a crash leaves at most one batch; many more mean that the database is not this store's
_PAGE = 500


def find_strays(home: Home) -> list[str]:
    """Only those over a day old, since a newer one may be waiting for its commit."""
    with home.reading() as session:
        require_label(session, home.blobs)
        return sorted(_strays(home, session))


def remove_strays(home: Home, digests: list[str]) -> list[str]:
    """Returns those that were removed. Each is looked for once more under the write lock."""
    if not digests:
        return []
    with home.reading() as session:
        if awaits_review(session):
            raise Refusal("awaits_review")
    require_intact(home)  # a deleted row also leaves a file with no reference
    removed = []
    for batch in batches(digests, _PAGE):
        with home.change(slow=True) as change:
            unneeded = sorted(set(batch) - needed_among(change.session, batch))
            if unneeded:
                change.record("file.strays_removed", "home", files=unneeded)
            home.blobs.remove(unneeded)
        removed += unneeded
    return removed


def sweep_strays(home: Home) -> None:
    """The daemon's task. Where the files could be documents that the database has lost, it leaves them to a person."""
    if not (found := find_strays(home)):
        return
    with home.reading() as session:
        is_doubtful = len(found) > _MOST_UNATTENDED or was_ever_restored(session)
    if not is_doubtful:
        remove_strays(home, found)
        return
    text = (
        "Это остатки после сбоя либо документы, принятые после создания копии, из которой восстановлена база. "
        "Список покажет edo archive tidy."
    )
    subject = f"В хранилище есть файлы, не известные базе данных: {len(found)}"
    raise_new(home, [Notice(f"stray_files:{home.clock.today():%Y-%m}", subject, text)])


def _strays(home: Home, session: Session) -> Iterator[str]:
    latest = home.clock.now() - YOUNGEST_STRAY
    for batch in batches(home.blobs.listing(), _PAGE):
        for sha256 in set(batch) - needed_among(session, batch):
            try:
                if home.blobs.written_at(sha256) < latest:
                    yield sha256
            except Refusal as refusal:
                if refusal.code != "blob_missing":  # a purge has just taken it
                    raise
