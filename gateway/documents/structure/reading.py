"""What the checks share: reading a file in pieces, and the one error."""

import os
import re
from collections.abc import Iterator
from typing import IO

from gateway.messages import Sentence

CHUNK = 1 << 16
_LONGEST_TOKEN = 32


class DamagedError(Exception):
    def __init__(self, sentence: Sentence) -> None:
        super().__init__(sentence.id)
        self.sentence = sentence


def ends_early() -> DamagedError:
    return DamagedError(Sentence("phrase.file_ends_early"))


def lacks_its_end() -> DamagedError:
    return DamagedError(Sentence("phrase.file_lacks_its_end"))


def is_inconsistent() -> DamagedError:
    return DamagedError(Sentence("phrase.file_inconsistent"))


def size_of(file: IO[bytes]) -> int:
    return file.seek(0, os.SEEK_END)


def read_at(file: IO[bytes], offset: int, count: int) -> bytes:
    """Exactly `count` bytes."""
    file.seek(offset)
    if len(data := file.read(count)) < count:
        raise ends_early()
    return data


def pieces(file: IO[bytes], offset: int, count: int) -> Iterator[bytes]:
    for start in range(offset, offset + count, CHUNK):
        yield read_at(file, start, min(CHUNK, offset + count - start))


def last_match(file: IO[bytes], token: re.Pattern[bytes]) -> bytes | None:
    """The last place in the file that matches, in small letters. Zero bytes are passed over, as UTF-16 needs."""
    for end in range(size_of(file), 0, -CHUNK):
        file.seek(start := max(end - CHUNK, 0))
        if found := token.findall(file.read(end - start + _LONGEST_TOKEN).replace(b"\0", b"")):
            return bytes(found[-1].lower())
    return None
