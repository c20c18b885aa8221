"""Making a new home."""

from dataclasses import dataclass
from datetime import date
from importlib.resources import files
from pathlib import Path

from formcatalog.builtin import builtin_revisions
from gateway.home import Home
from gateway.home_folders import make_folders, make_private
from gateway.registry import catalog
from gateway.store import journal, label, schema
from gateway.store.files import write_atomically
from gateway.store.layout import SETTINGS_FILE
from gateway.store.term_start import TermStart, record_term_start


@dataclass(frozen=True)
class Initialised:
    home: Path
    created: bool  # false if the home was there already
    forms: int  # how many are in force today


def initialise(home: Home, edition_on: date = date.max, *, relabel_storage: bool = False) -> Initialised:
    """Makes whatever is missing. An existing home keeps all that it has."""
    if home.exists():  # a home from a newer version must be refused before anything is touched
        schema.migrate(home.database)
    make_folders(home)
    schema.migrate(home.database)
    if not (home.path / SETTINGS_FILE).exists():
        write_atomically(home.path / SETTINGS_FILE, [(files("gateway") / "edo.toml").read_bytes()])
    make_private(home)
    with home.change() as change:
        if is_new := not journal.head(change.session)[0]:
            change.record("home.created", "home")
            label.put_label(change, home.blobs)
            from_next_year = home.settings.archive.count_from_next_year
            record_term_start(change, TermStart.NEXT_YEAR if from_next_year else TermStart.ACCEPTANCE)
            catalog.add_revisions(change, builtin_revisions(until=edition_on))
        elif relabel_storage and not label.is_labelled(change.session, home.blobs):
            label.put_label(change, home.blobs)
    with home.reading() as session:
        label.require_label(session, home.blobs)
        return Initialised(home.path, is_new, len(catalog.StoredCatalog(session).forms(home.clock.today())))
