"""Making a new home."""

from datetime import date
from importlib.resources import files

from formcatalog.builtin import builtin_revisions
from gateway.home import Home
from gateway.registry import catalog
from gateway.store import journal, schema
from gateway.store.files import write_atomically
from gateway.store.layout import SETTINGS_FILE


def initialise(home: Home, edition_on: date = date.max) -> bool:
    """Make whatever is missing, and say whether the home is new. An existing home keeps all it has."""
    if home.exists():  # one from a newer version is refused before anything is touched
        schema.migrate(home.database)
    make_folders(home)
    schema.migrate(home.database)
    if not (home.path / SETTINGS_FILE).exists():
        write_atomically(home.path / SETTINGS_FILE, [(files("gateway") / "edo.toml").read_bytes()])
    with home.change() as change:
        if journal.head(change.session)[0]:
            return False
        change.record("home.created", "home")
        catalog.add_revisions(change, builtin_revisions(until=edition_on))
    return True


def make_folders(home: Home) -> None:
    home.path.mkdir(mode=0o700, parents=True, exist_ok=True)
    home.keys_folder.mkdir(mode=0o700, exist_ok=True)
    home.blobs.prepare()
    for folder in (home.schemas_folder, home.settings.folders.outbox, home.settings.folders.inbox):
        (home.path / folder).mkdir(parents=True, exist_ok=True)
