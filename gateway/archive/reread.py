"""The daemon re-reads every stored file, a little at a time, to find damage while a backup can still mend it."""

from datetime import datetime, timedelta

from sqlmodel import Session

from gateway.alerts.raising import Notice, raise_alert
from gateway.archive.damage import Loss, end_damage, loss_from, open_damage, record_damage
from gateway.archive.references import needed_after, needed_among
from gateway.errors import Refusal
from gateway.home import Home
from gateway.store.label import require_label
from gateway.store.tables.archive import Reread

EVERY_SECONDS = 60
_REST = timedelta(days=1)  # from the start of one pass to the start of the next
_LEAST_COST = 64 << 10  # opening a small file costs about as much as reading this many bytes
_NAMED_IN_AN_ALERT = 20


def position(session: Session) -> Reread:
    return session.get(Reread, 1) or Reread(id=1, after="", files=0, finished_at=None, finished_files=0)


class Rereader:
    """Each call reads one minute's share. Its place is kept in the database, so a restart loses nothing."""

    def __init__(self, home: Home) -> None:
        self._home = home
        self._next_pass: datetime | None = None
        self._allowance = 0  # in bytes; a large file runs it into debt, which the next calls pay off

    def __call__(self) -> None:
        home, share = self._home, self._home.settings.archive.reread_mib_per_minute << 20
        self._allowance = min(self._allowance, 0) + share
        with home.reading() as session:
            after = position(session).after
            if self._allowance <= 0 or (not after and self._next_pass and home.clock.now() < self._next_pass):
                return
            require_label(session, home.blobs)  # or a disk that is not mounted would count as all damaged
        if not after:
            self._next_pass = home.clock.now() + _REST
        while self._allowance > 0:
            with home.reading() as session:
                page = needed_after(session, after)
            read = self._read(page)
            self._save(read, is_finished=not page)
            if not page:
                return
            after = max(read)

    def _read(self, page: list[str]) -> dict[str, Loss | None]:
        read: dict[str, Loss | None] = {}
        for sha256 in page:
            size, read[sha256] = 0, None
            try:
                size = self._home.blobs.check(sha256)
            except Refusal as fault:
                read[sha256] = loss_from(self._home, sha256, fault)
            self._allowance -= max(size, _LEAST_COST)
            if self._allowance <= 0:
                break
        return read

    def _save(self, read: dict[str, Loss | None], *, is_finished: bool) -> None:
        with self._home.change() as change:
            row = position(change.session)
            row.after, row.files = max(read, default=""), row.files + len(read)
            if is_finished:
                row.finished_at, row.finished_files, row.files = change.now, row.files, 0
            change.session.add(row)
            for known in open_damage(change.session):
                is_whole = known.sha256 in read and not read[known.sha256]
                if is_whole or (is_finished and not needed_among(change.session, [known.sha256])):
                    end_damage(change, known.sha256, "file.damage_ended")
            if new := record_damage(change, (each for each in read.values() if each and not each.is_being_purged)):
                raise_alert(change, _notice(new, change.now))


def _notice(losses: list[Loss], now: datetime) -> Notice:
    lines = [
        f"{each.sha256}: {'отсутствует' if each.fault.code == 'blob_missing' else 'изменен'}; "
        f"документы: {', '.join(each.documents[:5]) or '—'}"
        for each in losses[:_NAMED_IN_AN_ALERT]
    ]
    advice = "Полный список покажет edo audit verify. Восстановите файлы: edo archive repair --from КОПИЯ."
    key = f"archive_damaged:{losses[0].sha256}:{now:%Y%m%d%H%M%S}"
    return Notice(key, f"В архиве повреждены файлы: {len(losses)}", "\n".join([*lines, advice]))
