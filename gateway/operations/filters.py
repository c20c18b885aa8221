"""Checking the filters of a search."""

from collections.abc import Iterator

from formcatalog.errors import CatalogError
from gateway.documents.search import Search
from gateway.home import Home
from gateway.messages import Sentence
from gateway.registry.catalog import StoredCatalog
from gateway.store.tables.registry import Party
from gateway.text import printable


def unknown_names(home: Home, search: Search) -> Iterator[Sentence]:
    """Warns of a mistyped party or form. Otherwise an empty answer would read as "nothing was sent"."""
    with home.reading() as session:
        if search.party and not session.get(Party, printable(search.party).upper()):
            yield Sentence("warning.filter_names_no_party", party=search.party)
        try:
            if search.form:
                StoredCatalog(session).history(search.form.upper())
        except CatalogError as unknown:
            yield Sentence.of(unknown)
