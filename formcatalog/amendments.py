"""An amendment to the catalog, and what it would change."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from typing import Any

from formcatalog.catalog import Catalog
from formcatalog.changes import FormChange, by_code, compare
from formcatalog.errors import CatalogError, Remark
from formcatalog.forms import Form
from formcatalog.headings import Section


@dataclass(frozen=True)
class Entry:
    """One row of an amendment."""

    place: Remark
    section: Section
    values: dict[str, Any]  # by the column's name

    def differences(self, other: dict[str, Any]) -> list[str]:
        return [name for name, value in self.values.items() if other.get(name, value) != value]


@dataclass
class Amendment:
    stated_dates: set[date]
    current: dict[str, Entry] = field(default_factory=dict)  # what the regulator takes the catalog to say now
    wanted: dict[str, Entry] = field(default_factory=dict)
    removed: dict[str, Entry] = field(default_factory=dict)
    warnings: list[Remark] = field(default_factory=list)  # from reading the file

    def effective_date(self, given: date | None) -> date:
        if given or len(self.stated_dates) == 1:
            return given or min(self.stated_dates)
        if self.stated_dates:
            raise CatalogError("date_required", "The file names several dates: {days}.", days=sorted(self.stated_dates))
        raise CatalogError("date_required", "The file has no «Дата вступления в силу» that is a plain date.")

    def changes(self, catalog: Catalog, since: date) -> list[FormChange]:
        """Measured against the catalog as it stands on `since`, so a second import finds nothing to do."""
        standing = by_code(catalog.forms(since))
        after = {code: form for code, form in standing.items() if code not in self.removed}
        for code, entry in self.wanted.items():
            # The operator's own columns outlive an amendment that does not mention them.
            after[code] = replace(standing[code], **entry.values) if code in standing else Form(**entry.values)
        return compare(standing, after)

    def disagreements(self, catalog: Catalog, since: date) -> Iterator[Remark]:
        """Where the amendment assumes another catalog, or another date, than ours."""
        earlier = by_code(catalog.forms(since - timedelta(days=1)))
        for code, entry in self.current.items():
            yield from _against_ours(code, entry, earlier.get(code))
            if code not in self.wanted and code not in self.removed:
                yield Remark("{form} is in the «Действующая редакция» only, so it stays as it is.", form=code)
        for code, entry in self.wanted.items():
            if entry.section is Section.ADD and code in earlier:
                yield Remark(
                    "{form} is under «Добавить», but our catalog has it already. The file's row stands.", form=code
                )
        for code in self.removed:
            if code not in earlier and not catalog.in_force(code, since):
                yield Remark("{form} is under «Удалить», but it is not in force in our catalog.", form=code)
        if self.stated_dates and since not in self.stated_dates:
            yield Remark("The file takes effect on {stated}, not on {day}.", stated=min(self.stated_dates), day=since)


def _against_ours(code: str, entry: Entry, ours: Form | None) -> Iterator[Remark]:
    if ours is None:
        yield Remark(
            "{form} is in the «Действующая редакция», but our catalog did not have it the day before.", form=code
        )
    elif names := entry.differences(ours.as_dict()):
        cells = [
            Remark(
                "Its {column} is «{its}», ours «{ours}».", column=name, its=entry.values[name], ours=getattr(ours, name)
            )
            for name in names
        ]
        yield Remark("The «Действующая редакция» of {form} disagrees with our catalog. {cells}", form=code, cells=cells)
