"""The catalog as a whole: importing an amendment, comparing two days, and exporting."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Self

from formcatalog.amendment_files import read_amendment
from formcatalog.changes import CellChange, FormChange, by_code, compare
from formcatalog.columns import as_cells
from gateway.errors import Refusal
from gateway.home import Home
from gateway.messages import Sentence
from gateway.operations.revisions import Effective, record_changes
from gateway.operations.roles import known_roles
from gateway.registry.catalog import StoredCatalog
from gateway.results import HIDDEN, INLINE
from gateway.text import printable


@dataclass(frozen=True)
class CatalogDifference:
    added: Sequence[str]
    changed: Sequence[str]
    retired: Sequence[str]
    warnings: Sequence[Sentence]
    columns: Mapping[str, Mapping[str, CellChange]]  # by the form's code, then by the column's name
    forms: Sequence[FormChange] = field(metadata=HIDDEN)

    @classmethod
    def of(cls, forms: Sequence[FormChange], warnings: Sequence[Sentence] = ()) -> Self:
        added, changed, retired = (
            [each.code for each in forms if each.kind == kind] for kind in ("added", "changed", "retired")
        )
        return cls(added, changed, retired, warnings, {each.code: each.columns for each in forms if each.after}, forms)


@dataclass(frozen=True)
class CatalogImport:
    difference: CatalogDifference = field(metadata=INLINE)
    from_: date
    dry_run: bool


def import_amendment(
    home: Home,
    data: bytes,
    filename: str,
    *,
    since: date | None = None,
    reason: str = "",
    backdate: bool = False,
    dry_run: bool = False,
    shown: Sequence[FormChange] | None = None,
) -> CatalogImport:
    """All or nothing. Without `since`, the date is the one that the file states.

    `shown` is what a preview showed. The import is refused if it would now change anything else.
    """
    amendment = read_amendment(data, known_roles(home))
    when = Effective(amendment.effective_date(since), reason or f"Imported from {printable(filename)}", backdate)
    with home.change(dry_run=dry_run) as change:
        catalog = StoredCatalog(change.session)
        changes = amendment.changes(catalog, when.since)
        if shown is not None and changes != list(shown):
            raise Refusal("preview_outdated")
        warnings = [Sentence.of(each) for each in (*amendment.warnings, *amendment.disagreements(catalog, when.since))]
        warnings += record_changes(home, change, changes, when, dry_run=dry_run)
    return CatalogImport(CatalogDifference.of(changes, warnings), when.since, dry_run)


def compare_days(home: Home, first: date, second: date) -> CatalogDifference:
    catalog = load_catalog(home)
    return CatalogDifference.of(compare(by_code(catalog.forms(first)), by_code(catalog.forms(second))))


def export_catalog(home: Home, on: date | None = None) -> list[dict[str, str]]:
    """The regulator's 13 columns, by their Russian titles and in the regulator's wording."""
    roles = known_roles(home)
    return [as_cells(form, roles) for form in load_catalog(home).forms(on or home.clock.today())]


def load_catalog(home: Home) -> StoredCatalog:
    with home.reading() as session:
        return StoredCatalog(session)
