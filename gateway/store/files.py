"""Reading and writing files so that they stream, and survive a power cut."""

import mmap
import os
import secrets
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TypeVar

from gateway.errors import Refusal
from signing.errors import SigningError

CHUNK = 1 << 20
_T = TypeVar("_T")


def chunks_of(file: IO[bytes]) -> Iterator[bytes]:
    while chunk := file.read(CHUNK):
        yield chunk


def read_chunks(path: Path) -> Iterator[bytes]:
    """A user's file, piece by piece. If it cannot be read, the refusal names that file and not our storage."""
    with opened(path) as file, _reading(path):
        yield from chunks_of(file)


def mapped(path: Path) -> bytes | mmap.mmap:
    """A user's file of any size, for random access."""
    with opened(path) as file, _reading(path):
        if os.fstat(file.fileno()).st_size <= CHUNK:  # or a pipe, which has no size
            return file.read()
        return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise Refusal("unreadable_file", path=path, cause=cause) from None


def opened(path: Path) -> IO[bytes]:
    with _reading(path):
        return path.open("rb")


def read_small(path: Path, most_mib: int = 32) -> bytes:
    data = bytearray()
    for chunk in read_chunks(path):
        data += chunk
        if len(data) > most_mib << 20:
            raise Refusal("too_large.file", path=path, limit=most_mib)
    return bytes(data)


def write_atomically(path: Path, chunks: Iterable[bytes], mode: int = 0o600) -> None:
    with atomically(path, mode) as file:
        file.writelines(chunks)


@contextmanager
def atomically(path: Path, mode: int = 0o600) -> Iterator[IO[bytes]]:
    """`path` appears whole or not at all."""
    if path.exists() and not path.is_file():  # renaming would replace /dev/stdout itself
        raise Refusal("bad_output.not_a_file", path=path)
    draft = path.with_name(f".{secrets.token_hex(8)}.part")
    try:
        with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        error.filename = path if error.filename in (draft, str(draft)) else error.filename
        raise
    finally:
        draft.unlink(missing_ok=True)
    fsync_path(path.parent)


def fsync_path(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def refuse_to_overwrite(path: Path, unless_it_starts_with: bytes | None = None) -> None:
    """Refuses an output path that holds a file already, unless that file starts like an earlier output."""
    start = next(read_chunks(path), b"") if path.is_file() else b""
    if start and not (unless_it_starts_with and start.startswith(unless_it_starts_with)):
        raise Refusal("bad_output.exists", path=path)


def read_as(path: Path, parse: Callable[[bytes], _T], most_mib: int = 32) -> _T:
    """Parses a file, and adds its path to any error, because a command may take several files."""
    try:
        return parse(read_small(path, most_mib))
    except SigningError as error:
        raise SigningError(error.code, "{path}: {cause}", path=path, cause=error) from None


def capped(chunks: Iterable[bytes], limit: int, refusal: Refusal) -> Iterator[bytes]:
    """The chunks, until they pass `limit` bytes. Then it raises `refusal`."""
    for chunk in chunks:
        limit -= len(chunk)
        if limit < 0:
            raise refusal
        yield chunk
