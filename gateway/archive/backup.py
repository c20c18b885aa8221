"""Writing a backup: a tar of one consistent view of the home. It suits SQLite and PostgreSQL alike.

backup.json, files/…, tables/NAME.jsonl, blobs/SHA256, end.json
"""

import hashlib
import io
import json
import tarfile
import tempfile
import tomllib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

from sqlalchemy import select
from sqlmodel import Session, SQLModel

from gateway.archive import checkpoints
from gateway.archive.references import owners, references
from gateway.clock import iso
from gateway.errors import Refusal
from gateway.home import Home
from gateway.store import dump
from gateway.store.journal import table_of
from gateway.store.layout import REVISIONS, SETTINGS_FILE
from gateway.store.tables.access import Visit

FORMAT = 1
HEAD, END = "backup.json", "end.json"
FOLDERS = ("schemas", checkpoints.FOLDER, "keys")
_SECRETS = ("password", "passphrase", "pin", "proxy_secret")
_PLACES = ("database", "storage")  # a restored home must never point at the original's


def write_backup(home: Home, output: IO[bytes], *, with_keys: bool, advance: Callable[[int], None]) -> dict[str, Any]:
    counts: dict[str, Any] = {"rows": 0, "blobs": 0, "keys": 0, "problems": []}
    with tarfile.open(fileobj=output, mode="w|") as tar:
        _add(
            tar,
            HEAD,
            json.dumps({"format": FORMAT, "schema": REVISIONS[-1], "at": iso(home.clock.now())}).encode(),
        )
        _add(tar, f"files/{SETTINGS_FILE}", _portable_settings(home.path / SETTINGS_FILE, with_keys))
        # Before the view is taken, so that no checkpoint is ahead of the journal.
        for folder in FOLDERS if with_keys else FOLDERS[:-1]:
            for path in sorted(each for each in (home.path / folder).rglob("[!.]*") if each.is_file()):
                _add(tar, f"files/{path.relative_to(home.path)}", path.read_bytes())
                counts["keys"] += folder == "keys"
        with home.reading() as session:
            counts["rows"] = sum(_add_tables(tar, session, home.path, advance))
            for sha256, document_id in owners(session, references()):
                try:
                    with home.blobs.open(sha256) as (file, size):
                        _add_stream(tar, f"blobs/{sha256}", (hashing := _Hashing(file)), size)
                    hashing.require(sha256)
                    counts["blobs"] += 1
                except Refusal as fault:
                    if fault.code not in ("blob_missing", "blob_damaged"):
                        raise
                    counts["problems"].append(f"{document_id or sha256}: {fault.code.replace('_', ' ')}")
                advance(1)
        _add(tar, END, json.dumps(counts).encode())
    return counts


class _Hashing:
    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._hash = file, hashlib.sha256()

    def read(self, size: int) -> bytes:
        self._hash.update(data := self._file.read(size))
        return data

    def require(self, sha256: str) -> None:
        if self._hash.hexdigest() != sha256:
            raise Refusal("blob_damaged", sha256)


def _add_tables(tar: tarfile.TarFile, session: Session, scratch: Path, advance: Callable[[int], None]) -> Iterator[int]:
    for table in (each for each in SQLModel.metadata.sorted_tables if each is not table_of(Visit)):
        with tempfile.TemporaryFile(dir=scratch) as spool:  # tar states a member's size before its content
            for rows in session.connection().execute(select(table).execution_options(yield_per=1000)).partitions():
                spool.writelines(dump.encode(row._mapping) for row in rows)
                advance(len(rows))
                yield len(rows)
            size = spool.tell()
            spool.seek(0)
            _add_stream(tar, f"tables/{table.name}.jsonl", spool, size)


def _add(tar: tarfile.TarFile, name: str, data: bytes) -> None:
    _add_stream(tar, name, io.BytesIO(data), len(data))


def _add_stream(tar: tarfile.TarFile, name: str, file: Any, size: int) -> None:
    member = tarfile.TarInfo(name)
    member.size, member.mode = size, 0o600
    tar.addfile(member, file)
    tar.members.clear()  # type: ignore[attr-defined]  # tarfile remembers every member


def _portable_settings(path: Path, with_secrets: bool) -> bytes:
    lines = ["# Restored from a backup. config/edo.toml explains each setting."]
    for section, values in (tomllib.loads(path.read_text("utf-8-sig")) if path.exists() else {}).items():
        kept = {
            key: value
            for key, value in values.items()
            if section not in _PLACES and (with_secrets or key not in _SECRETS)
        }
        if kept:
            lines += [
                "",
                f"[{section}]",
                *(f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in kept.items()),
            ]
    return "\n".join([*lines, ""]).encode()
