"""Making a new home."""

from datetime import date
from importlib.resources import files

from formcatalog.builtin import builtin_revisions
from gateway.home import Home
from gateway.home_folders import make_folders, make_private
from gateway.registry import catalog
from gateway.store import journal, label, schema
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
