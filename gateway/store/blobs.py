"""Stored files. Each is named by its SHA-256 and never changes. No name from a user ever reaches a path here."""

import errno
import hashlib
import os
import re
import secrets
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import IO

from gateway.errors import Refusal
from gateway.store.files import CHUNK, fsync_path

LOSSES = ("blob_missing", "blob_damaged")  # the refusals that are about one file, and not about the store
_ABANDONED_SECONDS = 24 * 3600
_BUFFER = 256 << 10  # a usual message takes one write
_AT_ONCE = 4
_SHA256 = re.compile("[0-9a-f]{64}")


@dataclass
class Staged:
    """A file that is written but not yet in the store. Whoever staged it must call `discard`, even after `keep`."""

    path: Path
    sha256: str
    size: int
    is_synced: bool = False

    def discard(self) -> None:
        self.path.unlink(missing_ok=True)


class Blobs:
    def __init__(self, root: Path) -> None:
        self.root = root
        self.place = str(root)  # for a person
        self._staging = root / "staging"

    def prepare(self) -> None:
        for folder in (self._staging, *(self.root / f"{prefix:02x}" for prefix in range(256))):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        fsync_path(self.root)
        fsync_path(self.root.parent)

    def stage(self, chunks: Iterable[bytes]) -> Staged:
        path, hasher = self._staging / secrets.token_hex(16), hashlib.sha256()
        try:
            with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o400), "wb", _BUFFER) as file:
                for chunk in chunks:
                    hasher.update(chunk)
                    file.write(chunk)
                return Staged(path, hasher.hexdigest(), file.tell())
        except BaseException:
            path.unlink(missing_ok=True)
            raise

    def send_ahead(self, staged: Iterable[Staged]) -> None:
        """Do the slow part of `keep` before the write lock is taken."""
        unsynced = [each for each in staged if not each.is_synced]
        _fsync_all([each.path for each in unsynced])
        for each in unsynced:
            each.is_synced = True

    def keep(self, staged: Iterable[Staged]) -> None:
        """Move into the store for good.

        Call it inside the change that refers to them, or a purge of a file with the same content could come between.
        """
        self.send_ahead(staged := list(staged))
        _fsync_all(list({each.path.replace(self.path(each.sha256)).parent for each in staged}))

    def replace(self, staged: Iterable[Staged]) -> None:
        """As `keep`, for files that the store may hold in a damaged state."""
        self.keep(staged)

    def read(self, sha256: str) -> Iterator[bytes]:
        """The blob's bytes. The last chunk is held back until the whole has proved intact."""
        hasher, held = hashlib.sha256(), b""
        with self.open(sha256) as (file, left):
            while left > 0 and (chunk := file.read(min(left, CHUNK))):
                left -= len(chunk)
                if held:
                    yield held
                hasher.update(chunk)
                held = chunk
        if hasher.hexdigest() != sha256:
            raise damaged(sha256)
        yield held

    def check(self, sha256: str) -> int:
        """Read the whole file, and return its size. Raises if it is missing or damaged."""
        try:
            return sum(map(len, self.read(sha256)))
        except OSError as error:
            if error.errno == errno.EIO:  # a bad sector
                raise damaged(sha256) from error
            raise

    @contextmanager
    def open(self, sha256: str) -> Iterator[tuple[IO[bytes], int]]:
        """The blob and its size, unchecked."""
        try:
            file = self.path(sha256).open("rb", buffering=0)
        except FileNotFoundError:
            raise missing(sha256) from None
        with file:
            yield file, os.fstat(file.fileno()).st_size

    def probe(self) -> None:
        """Raises unless the store can be written to."""
        self.stage([b""]).discard()

    def exists(self, sha256: str) -> bool:
        return self.path(sha256).exists()

    def listing(self) -> Iterator[str]:
        """The SHA-256 of every stored file, in any order. A file that the store did not name is left out."""
        for folder in self.root.glob("[0-9a-f][0-9a-f]"):
            names = (each.name for each in folder.iterdir())
            yield from (name for name in names if _SHA256.fullmatch(name) and name.startswith(folder.name))

    def written_at(self, sha256: str) -> datetime:
        try:
            return datetime.fromtimestamp(self.path(sha256).stat().st_mtime, UTC)
        except FileNotFoundError:
            raise missing(sha256) from None

    def remove(self, digests: Iterable[str]) -> None:
        """Call it under the write lock, so that no change can come to need these files meanwhile."""
        paths = [self.path(each) for each in digests]
        for path in paths:
            path.unlink(missing_ok=True)
        for folder in {path.parent for path in paths}:
            fsync_path(folder)

    def sweep(self) -> None:
        """Remove what a killed process left in staging."""
        for path in self._staging.iterdir():
            try:
                if time.time() - path.stat().st_mtime > _ABANDONED_SECONDS:
                    path.unlink()
            except FileNotFoundError:
                continue

    def path(self, sha256: str) -> Path:
        if not _SHA256.fullmatch(sha256):  # only a forged row could hold such a name
            raise missing(sha256)
        return self.root.joinpath(sha256[:2], sha256)


def _fsync_all(paths: list[Path]) -> None:
    """Several at once, so that the file system can commit them together."""
    if len(paths) < _AT_ONCE:
        return _fsync_each(paths)
    with ThreadPoolExecutor(_AT_ONCE) as threads:
        list(threads.map(_fsync_each, (paths[start::_AT_ONCE] for start in range(_AT_ONCE))))
    return None


def _fsync_each(paths: list[Path]) -> None:
    for path in paths:
        fsync_path(path)


def missing(sha256: str) -> Refusal:
    return Refusal("blob_missing", sha256=sha256)


def damaged(sha256: str) -> Refusal:
    return Refusal("blob_damaged", sha256=sha256)
