"""Making the folders of a home, and keeping others out of its files."""

from contextlib import suppress
from pathlib import Path

from gateway.home import Home
from gateway.store.files import fsync_path
from gateway.store.layout import DATABASE_FILE, SETTINGS_FILE


def make_folders(home: Home) -> None:
    _make_folder(home.path, 0o700)
    _make_folder(home.keys_folder, 0o700)
    home.blobs.prepare()
    for folder in (home.schemas_folder, home.settings.folders.outbox, home.settings.folders.inbox):
        _make_folder(home.path / folder)


def make_private(home: Home) -> None:
    """For a folder that someone else made, with settings written by hand. Its own mode is theirs to choose."""
    for name in (SETTINGS_FILE, DATABASE_FILE, f"{DATABASE_FILE}-wal", f"{DATABASE_FILE}-shm"):
        with suppress(OSError):
            (home.path / name).chmod((home.path / name).stat().st_mode & 0o770)


def _make_folder(path: Path, mode: int = 0o777) -> None:
    """A new folder's name survives a power cut only once its parent is synced, and all inside it depends on that."""
    new = [each for each in (path, *path.parents) if not each.exists()]
    path.mkdir(mode, parents=True, exist_ok=True)
    for each in new:
        fsync_path(each.parent)
