"""Making the folders of a home, and keeping others out of its files."""

from contextlib import suppress

from gateway.home import Home
from gateway.store.layout import DATABASE_FILE, SETTINGS_FILE


def make_folders(home: Home) -> None:
    home.path.mkdir(mode=0o700, parents=True, exist_ok=True)
    home.keys_folder.mkdir(mode=0o700, exist_ok=True)
    home.blobs.prepare()
    for folder in (home.schemas_folder, home.settings.folders.outbox, home.settings.folders.inbox):
        (home.path / folder).mkdir(parents=True, exist_ok=True)


def make_private(home: Home) -> None:
    """For a folder that someone else made, with settings written by hand. Its own mode is theirs to choose."""
    for name in (SETTINGS_FILE, DATABASE_FILE, f"{DATABASE_FILE}-wal", f"{DATABASE_FILE}-shm"):
        with suppress(OSError):
            (home.path / name).chmod((home.path / name).stat().st_mode & 0o770)
