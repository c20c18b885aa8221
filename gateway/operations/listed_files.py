"""Finding the files that a table names: beside the table on disk, or among those uploaded with it."""

import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path, PurePosixPath
from typing import IO, Protocol

from gateway.errors import Refusal
from gateway.store.files import chunks_of, read_chunks


class ListedFiles(Protocol):
    def content(self, listed: str) -> Iterable[bytes]:
        """The file that a cell names. Nothing is read until the caller iterates."""


class FilesInFolder:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def content(self, listed: str) -> Iterable[bytes]:
        return read_chunks(self._folder / _as_path(listed))


class UploadedFiles:
    """A browser sends names without folders, so only the last part of a path counts. No disk is read."""

    def __init__(self, files: Iterable[tuple[str, bytes | IO[bytes]]] | Mapping[str, bytes | IO[bytes]] = ()) -> None:
        self._files: dict[str, bytes | IO[bytes]] = {}
        self._listed_as: dict[str, PurePosixPath] = {}
        for name, content in files.items() if isinstance(files, Mapping) else files:
            if _key(name) in self._files:
                raise Refusal("unreadable_file.uploaded_twice", name=name)
            self._files[_key(name)] = content

    def content(self, listed: str) -> Iterable[bytes]:
        if (content := self._files.get(_key(listed))) is None:
            raise Refusal("unreadable_file.not_uploaded", name=listed)
        # NORTH/report.xls and SOUTH/report.xls are two files, and one upload must not go to both participants.
        if (earlier := self._listed_as.setdefault(_key(listed), _as_path(listed))) != _as_path(listed):
            raise Refusal("unreadable_file.same_name", name=listed, earlier=earlier)
        return [content] if isinstance(content, bytes) else _from_the_start(content)


def listed_name(listed: str) -> str:
    """The file's own name, without its folders."""
    return _as_path(listed).name


def _as_path(listed: str) -> PurePosixPath:
    """Tables are often made on Windows, where a copied path also comes in quotes."""
    return PurePosixPath(
        listed.strip('"' if listed.startswith('"') and listed.endswith('"') else "").replace("\\", "/")
    )


def _key(listed: str) -> str:
    return unicodedata.normalize("NFC", listed_name(listed))


def _from_the_start(file: IO[bytes]) -> Iterator[bytes]:
    file.seek(0)  # several rows may name one file
    yield from chunks_of(file)
