"""Reading and writing files so that they stream, and survive a power cut."""

import os
import secrets
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO

from gateway.errors import Refusal

CHUNK = 1 << 20


def chunks_of(file: IO[bytes]) -> Iterator[bytes]:
    while chunk := file.read(CHUNK):
        yield chunk


def read_chunks(path: Path) -> Iterator[bytes]:
    """A user's file. A failure to read it is their refusal, not a fault of our storage."""
    try:
        with path.open("rb") as file:
            yield from chunks_of(file)
    except (OSError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise Refusal("unreadable_file", f"Cannot read {path}: {cause}.") from None


def read_small(path: Path, most_mib: int = 32) -> bytes:
    data = bytearray()
    for chunk in read_chunks(path):
        data += chunk
        if len(data) > most_mib << 20:
            raise Refusal("too_large", f"{path} is larger than the {most_mib} MiB allowed for such a file.")
    return bytes(data)


def write_atomically(path: Path, chunks: Iterable[bytes], mode: int = 0o600) -> None:
    """`path` appears whole or not at all."""
    draft = path.with_name(f".{secrets.token_hex(8)}.part")
    try:
        with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb") as file:
            file.writelines(chunks)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    fsync_path(path.parent)


def fsync_path(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
