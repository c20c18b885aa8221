"""Writing a backup from one consistent view of the home."""

import hashlib
import io
import json
import tarfile
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

from sqlalchemy import select
from sqlmodel import Session, SQLModel

from gateway.archive.backups.layout import END, FOLDERS, FORMAT, HEAD, KEYS
from gateway.archive.backups.settings import portable_settings
from gateway.archive.damage import Loss, loss_from
from gateway.archive.references import needed_files
from gateway.clock import iso
from gateway.errors import Refusal
from gateway.home import Home
from gateway.store import dump
from gateway.store.blobs import damaged
from gateway.store.journal import table_of
from gateway.store.layout import REVISIONS, SETTINGS_FILE
from gateway.store.tables.access import Visit
from gateway.store.tables.archive import Reread
from gateway.store.tables.periodic import TaskRun

_NOT_BACKED_UP = (Visit, Reread, TaskRun)  # working state


@dataclass
class Written:
    rows: int = 0
    blobs: int = 0
    keys: int = 0
    losses: list[Loss] = field(default_factory=list)


def write_backup(home: Home, output: IO[bytes], *, with_keys: bool, advance: Callable[[int], None]) -> Written:
    written = Written()
    with tarfile.open(fileobj=output, mode="w|") as tar:
        _add_json(tar, HEAD, {"format": FORMAT, "schema": REVISIONS[-1], "at": iso(home.clock.now())})
        _add(tar, f"files/{SETTINGS_FILE}", portable_settings(home.path / SETTINGS_FILE, with_keys))
        # The files come before the tables, so that no checkpoint is ahead of the journal.
        for folder in (each for each in FOLDERS if with_keys or each != KEYS):
            for path in sorted(each for each in (home.path / folder).rglob("[!.]*") if each.is_file()):
                _add(tar, f"files/{path.relative_to(home.path)}", path.read_bytes())
                written.keys += folder == KEYS
        with home.reading() as session:
            written.rows = sum(_add_tables(tar, session, home.path, advance))
            for sha256 in needed_files(session):
                if loss := _add_blob(tar, home, sha256):
                    written.losses.append(loss)
                else:
                    written.blobs += 1
                advance(1)
        problems = [f"{each.sha256}: {each.fault.code}" for each in written.losses]
        _add_json(tar, END, {"rows": written.rows, "blobs": written.blobs, "keys": written.keys, "problems": problems})
    return written


def _add_blob(tar: tarfile.TarFile, home: Home, sha256: str) -> Loss | None:
    try:
        with home.blobs.open(sha256) as (file, size):
            _add_stream(tar, f"blobs/{sha256}", (hashing := _Hashing(file)), size)
        if hashing.sha256.hexdigest() != sha256:
            raise damaged(sha256)
    except Refusal as fault:
        # Even a file that a purge has just taken is a loss here, since the tables in this backup still need it.
        return loss_from(home, sha256, fault) or Loss(sha256, fault, [], is_being_purged=True)
    return None


class _Hashing:
    def __init__(self, file: IO[bytes]) -> None:
        self._file, self.sha256 = file, hashlib.sha256()

    def read(self, size: int) -> bytes:
        self.sha256.update(data := self._file.read(size))
        return data


def _add_tables(tar: tarfile.TarFile, session: Session, scratch: Path, advance: Callable[[int], None]) -> Iterator[int]:
    left_out = [table_of(each) for each in _NOT_BACKED_UP]
    for table in (each for each in SQLModel.metadata.sorted_tables if each not in left_out):
        with tempfile.TemporaryFile(dir=scratch) as spool:  # tar states a member's size before its content
            for rows in session.connection().execute(select(table).execution_options(yield_per=1000)).partitions():
                spool.writelines(dump.encode(row._mapping) for row in rows)
                advance(len(rows))
                yield len(rows)
            size = spool.tell()
            spool.seek(0)
            _add_stream(tar, f"tables/{table.name}.jsonl", spool, size)


def _add_json(tar: tarfile.TarFile, name: str, value: object) -> None:
    _add(tar, name, json.dumps(value).encode())


def _add(tar: tarfile.TarFile, name: str, data: bytes) -> None:
    _add_stream(tar, name, io.BytesIO(data), len(data))


def _add_stream(tar: tarfile.TarFile, name: str, file: Any, size: int) -> None:
    member = tarfile.TarInfo(name)
    member.size, member.mode = size, 0o600
    tar.addfile(member, file)
    tar.members.clear()  # type: ignore[attr-defined]  # tarfile would remember every member
