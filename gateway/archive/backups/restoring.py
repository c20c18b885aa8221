"""Restoring a backup into an empty home, all or nothing."""

import json
import tarfile
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import IO

from sqlalchemy import MetaData, delete, insert
from sqlalchemy.exc import IntegrityError
from sqlmodel import Session, col, select, update

from gateway import settings
from gateway.archive.backups.layout import END, FOLDERS, KEYS, UNREADABLE, Members, members_of, read_head
from gateway.archive.restored import RESTORED
from gateway.documents import pause
from gateway.errors import Refusal
from gateway.home import Home
from gateway.home_folders import make_folders, make_private
from gateway.messages import Sentence
from gateway.store import dump, schema
from gateway.store.blobs import Staged
from gateway.store.files import chunks_of, write_atomically
from gateway.store.layout import REVISIONS, SETTINGS_FILE
from gateway.store.tables.documents import Delivery
from gateway.store.tables.journal import JournalEntry

_BLOBS_AT_A_TIME = 200


@dataclass(frozen=True)
class Loaded:
    made_at: str
    rows: int
    blobs: int
    keys: int


def restore(home: Home, backup: IO[bytes], advance: Callable[[int], None]) -> Loaded:
    try:
        with tarfile.open(fileobj=backup, mode="r|*") as tar:
            return _restore(home, members_of(tar), advance)
    except (*UNREADABLE, IntegrityError) as error:
        raise Refusal("bad_backup", cause=error) from None


def _restore(home: Home, members: Members, advance: Callable[[int], None]) -> Loaded:
    head = read_head(members)
    if head.schema not in REVISIONS:
        raise Refusal("newer_home.backup")
    _require_empty(home)
    make_folders(home)
    if not home.exists():
        schema.migrate(home.database, head.schema)
    make_private(home)
    with home.change(slow=True) as change:
        loader = _Loader(home, change.session, advance)
        rows, blobs = loader.load(members)
        if home.database.is_shared:  # PostgreSQL alters no table whose foreign keys are still unchecked
            change.session.connection().exec_driver_sql("SET CONSTRAINTS ALL IMMEDIATE")
            change.session.connection().exec_driver_sql("SET CONSTRAINTS ALL DEFERRED")
        schema.upgrade(change.session)
        change.session.exec(update(Delivery).values(job=None).where(col(Delivery.job).is_not(None)))
        pause.set_pause(change, Sentence("phrase.restored_from", at=head.at).text(), action=RESTORED)
        for path, data in loader.files.items():
            _put_file(home, path, data)
    return Loaded(head.at, rows, blobs, keys=sum(path.parts[0] == KEYS for path in loader.files))


class _Loader:
    def __init__(self, home: Home, session: Session, advance: Callable[[int], None]) -> None:
        self._home, self._connection, self._advance = home, session.connection(), advance
        self._metadata = (
            MetaData()
        )  # the tables as the database has them now, which may be as an older release had them
        self._metadata.reflect(self._connection, only=lambda name, _: not name.startswith(schema.FOREIGN_TABLES))
        self.files: dict[PurePosixPath, bytes] = {}

    def load(self, members: Members) -> tuple[int, int]:
        """Returns how many rows and stored files there were."""
        for table in reversed(self._metadata.sorted_tables):  # what `edo init` put there
            self._connection.execute(delete(table))
        rows = blobs = 0
        staged: list[Staged] = []
        try:
            for name, file in members:
                folder, _, rest = name.partition("/")
                if name == END:
                    if json.load(file)["rows"] != rows:
                        raise Refusal("bad_backup.cut_off")
                    self._home.blobs.keep(staged)
                    return rows, blobs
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
        raise Refusal("bad_backup.cut_off")

    def _load_table(self, name: str, lines: IO[bytes]) -> int:
        table, count = self._metadata.tables[name], 0
        decode = dump.decoder(table)
        while rows := [decode(line) for line in islice(lines, 1000)]:
            self._connection.execute(insert(table), rows)
            self._advance(len(rows))
            count += len(rows)
        return count


def _checked_path(name: str) -> PurePosixPath:
    path = PurePosixPath(name).relative_to("files")
    if ".." in path.parts or not (str(path) == SETTINGS_FILE or (path.parts[0] in FOLDERS and len(path.parts) > 1)):
        raise Refusal("bad_backup.unexpected", name=name)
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
        if home.settings.database.url:
            raise Refusal("home_not_empty.database")
        raise Refusal("home_not_empty", path=home.path)
