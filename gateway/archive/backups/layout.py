"""What a backup holds. It is a plain tar, the same from SQLite and PostgreSQL, with its members in this order:

backup.json, files/…, tables/NAME.jsonl, blobs/SHA256, end.json
"""

import json
import tarfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

from gateway.archive import checkpoints
from gateway.errors import Refusal

FORMAT = 1
HEAD, END = "backup.json", "end.json"
KEYS = "keys"
FOLDERS = ("schemas", checkpoints.FOLDER, KEYS)
UNREADABLE = (tarfile.TarError, ValueError, LookupError, TypeError, StopIteration, EOFError)
Members = Iterator[tuple[str, IO[bytes]]]


@dataclass(frozen=True)
class Head:
    schema: str
    at: str


def members_of(tar: tarfile.TarFile) -> Members:
    while member := tar.next():
        tar.members.clear()  # type: ignore[attr-defined]  # tarfile would remember every member
        if not member.isfile() or (file := tar.extractfile(member)) is None:
            raise Refusal("bad_backup.unexpected", name=member.name)
        yield member.name, file


def read_head(members: Members) -> Head:
    name, file = next(members)
    if name != HEAD:
        raise Refusal("bad_backup.unexpected", name=name)
    head = json.load(file)
    if head["format"] > FORMAT:
        raise Refusal("newer_home.backup")
    return Head(head["schema"], head["at"])
