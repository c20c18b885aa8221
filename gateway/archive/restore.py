"""Restoring a backup into an empty home, all or nothing."""

import json
import tarfile
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import IO, Any

from sqlalchemy import MetaData, delete, insert
from sqlalchemy.exc import IntegrityError
from sqlmodel import Session, col, select, update

from gateway import settings
from gateway.archive.backup import END, FOLDERS, FORMAT, HEAD
from gateway.documents import pause
from gateway.errors import Refusal
from gateway.home import Home
from gateway.home_folders import make_folders, make_private
from gateway.store import dump, schema
from gateway.store.blobs import Staged
from gateway.store.files import chunks_of, write_atomically
from gateway.store.layout import REVISIONS, SETTINGS_FILE
from gateway.store.tables.documents import Delivery
from gateway.store.tables.journal import JournalEntry

_DAMAGE = (tarfile.TarError, ValueError, LookupError, TypeError, StopIteration, IntegrityError)
_BLOBS_AT_A_TIME = 200


def restore(home: Home, backup: IO[bytes], advance: Callable[[int], None]) -> dict[str, Any]:
    try:
        with tarfile.open(fileobj=backup, mode="r|*") as tar:
            members = _members(tar)
            name, file = next(members)
            head = json.load(file) if name == HEAD else {}
            if head["format"] > FORMAT or head["schema"] not in REVISIONS:
                raise Refusal("newer_home", "This backup is from a newer edo-gateway. Nothing was changed. Upgrade.")
            _require_empty(home)
            make_folders(home)
            schema.migrate(home.database, head["schema"])
            make_private(home)
            with home.change(slow=True) as change:
                loader = _Loader(home, change.session, advance)
                counts = loader.load(members)
                if home.database.is_shared:  # PostgreSQL alters no table whose foreign keys are still unchecked
                    change.session.connection().exec_driver_sql("SET CONSTRAINTS ALL IMMEDIATE")
                    change.session.connection().exec_driver_sql("SET CONSTRAINTS ALL DEFERRED")
                schema.upgrade(change.session)
                change.session.exec(update(Delivery).values(job=None).where(col(Delivery.job).is_not(None)))
                pause.set_pause(change, f"Restored from a backup of {head['at']}.", action="home.restored")
                for path, data in loader.files.items():
                    _put_file(home, path, data)
    except _DAMAGE as error:
        raise Refusal(
            "bad_backup", f"This is not a whole edo-gateway backup ({error}). Nothing was restored."
        ) from None
    return {"made_at": head["at"], **counts}


class _Loader:
    def __init__(self, home: Home, session: Session, advance: Callable[[int], None]) -> None:
        self._home, self._connection, self._advance = home, session.connection(), advance
        self._metadata = MetaData()  # as the backup's own release had them
        self._metadata.reflect(self._connection, only=lambda name, _: not name.startswith(schema.FOREIGN_TABLES))
        self.files: dict[PurePosixPath, bytes] = {}

    def load(self, members: Iterator[tuple[str, IO[bytes]]]) -> dict[str, int]:
        for table in reversed(self._metadata.sorted_tables):  # what `edo init` put there
            self._connection.execute(delete(table))
        rows = blobs = 0
        staged: list[Staged] = []
        try:
            for name, file in members:
                folder, _, rest = name.partition("/")
                if name == END:
                    if json.load(file)["rows"] != rows:
                        raise ValueError("rows are missing")
                    self._home.blobs.keep(staged)
                    return {"rows": rows, "blobs": blobs, "keys": sum(path.parts[0] == "keys" for path in self.files)}
                if folder == "tables":
                    rows += self._load_table(rest.removesuffix(".jsonl"), file)
                elif folder == "blobs":
                    staged.append(self._home.blobs.stage(chunks_of(file)))  # named by content, whatever the tar says
                    blobs += 1
                    self._advance(1)
                    if len(staged) == _BLOBS_AT_A_TIME:
                        self._home.blobs.keep(staged)
                        while staged:
                            staged.pop().discard()
                else:
                    self.files[_checked_path(name)] = file.read()
        finally:
            for each in staged:
                each.discard()
        raise ValueError("it is cut off")

    def _load_table(self, name: str, lines: IO[bytes]) -> int:
        table, count = self._metadata.tables[name], 0
        decode = dump.decoder(table)
        while rows := [decode(line) for line in islice(lines, 1000)]:
            self._connection.execute(insert(table), rows)
            self._advance(len(rows))
            count += len(rows)
        return count


def _members(tar: tarfile.TarFile) -> Iterator[tuple[str, IO[bytes]]]:
    while member := tar.next():
        tar.members.clear()  # type: ignore[attr-defined]
        if not member.isfile() or (file := tar.extractfile(member)) is None:
            raise ValueError("it holds something that is not a plain file")
        yield member.name, file


def _checked_path(name: str) -> PurePosixPath:
    path = PurePosixPath(name).relative_to("files")
    if ".." in path.parts or not (str(path) == SETTINGS_FILE or (path.parts[0] in FOLDERS and len(path.parts) > 1)):
        raise ValueError(f"it holds the unexpected file {name!r}")
    return path


def _put_file(home: Home, relative: PurePosixPath, data: bytes) -> None:
    path: Path = home.path / relative
    if str(relative) == SETTINGS_FILE and settings.has_any(path):  # the new home's own settings stand
        path = path.with_name("edo.restored.toml")
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    write_atomically(path, [data])


def _require_empty(home: Home) -> None:
    """A home that `edo init` made, and that nothing has touched since, counts as empty."""
    if not home.exists():
        return
    schema.migrate(home.database)
    with home.reading() as session:
        moments = session.exec(select(col(JournalEntry.at)).distinct().limit(2)).all()
    if len(moments) > 1:
        what = "The database of database.url" if home.settings.database.url else home.path
        raise Refusal("home_not_empty", f"{what} is in use. Restore into a new one.")
