"""Making a new home."""

from contextlib import suppress
from datetime import date
from importlib.resources import files

from formcatalog.builtin import builtin_revisions
from gateway.home import Home
from gateway.registry import catalog
from gateway.store import journal, label, schema
from gateway.store.files import write_atomically
from gateway.store.layout import DATABASE_FILE, SETTINGS_FILE


def initialise(home: Home, edition_on: date = date.max) -> bool:
    """Make whatever is missing, and say whether the home is new. An existing home keeps all it has."""
    if home.exists():  # one from a newer version is refused before anything is touched
        schema.migrate(home.database)
    make_folders(home)
    schema.migrate(home.database)
    if not (home.path / SETTINGS_FILE).exists():
        write_atomically(home.path / SETTINGS_FILE, [(files("gateway") / "edo.toml").read_bytes()])
    make_private(home)
    with home.change() as change:
        if journal.head(change.session)[0]:
            return False
        change.record("home.created", "home")
        label.put_label(change, home.blobs)
        catalog.add_revisions(change, builtin_revisions(until=edition_on))
    return True


def relabel_storage(home: Home) -> None:
    with home.change() as change:
        if not label.is_labelled(change.session, home.blobs):
            label.put_label(change, home.blobs)


def make_private(home: Home) -> None:
    """For a folder that someone else made, with settings written by hand. Its own mode is theirs to choose."""
    for name in (SETTINGS_FILE, DATABASE_FILE, f"{DATABASE_FILE}-wal", f"{DATABASE_FILE}-shm"):
        with suppress(OSError):
            (home.path / name).chmod((home.path / name).stat().st_mode & 0o770)


def make_folders(home: Home) -> None:
    home.path.mkdir(mode=0o700, parents=True, exist_ok=True)
    home.keys_folder.mkdir(mode=0o700, exist_ok=True)
    home.blobs.prepare()
    for folder in (home.schemas_folder, home.settings.folders.outbox, home.settings.folders.inbox):
        (home.path / folder).mkdir(parents=True, exist_ok=True)
