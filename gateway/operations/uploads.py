"""Files that a person has uploaded, kept between the preview and the confirmation.

Each set lies under a random name in the home's uploads/ folder. Only the person who uploaded it can open it.
"""

import fcntl
import json
import re
import secrets
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, Self

from gateway.errors import Refusal
from gateway.home import Home
from gateway.settings import MIB
from gateway.store.files import capped, chunks_of, write_atomically

MOST_FILES = 1000
KEPT_HOURS = 24
_NOTES = "notes.json"


@dataclass(frozen=True)
class Upload:
    name: str  # as the browser gave it. It is shown, and never used as a path
    file: IO[bytes]

    @property
    def content(self) -> Iterator[bytes]:
        return chunks_of(self.file)

    def whole(self, most_mib: int = 32) -> bytes:
        return b"".join(capped(self.content, most_mib * MIB, Refusal("too_large.file", path=self.name, limit=most_mib)))


class UploadSet:
    def __init__(self, home: Home, set_id: str) -> None:
        self.id = set_id
        self._folder = _root(home) / set_id
        try:
            self.notes: dict[str, Any] = json.loads((self._folder / _NOTES).read_bytes()) if _is_id(set_id) else {}
        except FileNotFoundError:
            self.notes = {}
        if self.notes.get("actor") != home.actor:
            raise Refusal("unknown_upload", hours=KEPT_HOURS)

    @classmethod
    def keep(cls, home: Home, uploads: Iterable[Upload]) -> Self:
        """Limits the count and the size as it copies, since a zip may unpack to far more than was sent."""
        folder, names = _root(home) / secrets.token_hex(16), list[str]()
        _root(home).mkdir(mode=0o700, exist_ok=True)
        folder.mkdir()
        limit = home.settings.http.max_upload_mib
        room = limit * MIB
        try:
            for upload in uploads:
                if len(names) == MOST_FILES:
                    raise Refusal("too_large.many_uploads", limit=MOST_FILES)
                with (folder / str(len(names))).open("wb") as file:
                    file.writelines(capped(upload.content, room, Refusal("too_large.uploads", limit=limit)))
                    room -= file.tell()
                names.append(upload.name)
            write_atomically(folder / _NOTES, [json.dumps({"actor": home.actor, "names": names}).encode()])
        except BaseException:
            shutil.rmtree(folder)
            raise
        return cls(home, folder.name)

    @property
    def names(self) -> list[str]:
        return list(self.notes["names"])

    def path(self, number: int) -> Path:
        return self._folder / str(number)

    @contextmanager
    def changing(self) -> Iterator[None]:
        """Lets one request at a time change the notes, and saves them. A second press of a button waits here."""
        with (self._folder / "lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            self.notes = json.loads((self._folder / _NOTES).read_bytes())
            yield
            write_atomically(self._folder / _NOTES, [json.dumps(self.notes).encode()])


def remove_old_uploads(home: Home) -> None:
    for folder in _root(home).glob("*"):
        if time.time() - folder.stat().st_mtime > KEPT_HOURS * 3600:
            shutil.rmtree(folder, ignore_errors=True)


def _root(home: Home) -> Path:
    return home.path / "uploads"


def _is_id(text: str) -> bool:
    return bool(re.fullmatch("[0-9a-f]{32}", text))
