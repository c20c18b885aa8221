"""Exporting a document's evidence pack."""

from pathlib import Path

from gateway.archive.packs.writing import write_pack
from gateway.home import Home
from gateway.store.files import atomically, refuse_to_overwrite

__all__ = ["save_pack", "write_pack"]


def save_pack(home: Home, document_id: str, path: Path) -> None:
    refuse_to_overwrite(path, unless_it_starts_with=b"PK" if path.suffix.lower() == ".zip" else None)
    with atomically(path) as file:
        write_pack(home, document_id, file)
