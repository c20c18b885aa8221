"""An amendment as the regulator publishes it, or a plain table of rows, and what it does to a catalog."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from typing import Any

from formcatalog import headings
from formcatalog.catalog import Catalog
from formcatalog.changes import Changes, by_code, compare
from formcatalog.columns import COLUMNS, REGULATORS_COLUMNS
from formcatalog.errors import CatalogError
from formcatalog.forms import Form
from formcatalog.headings import Section
from formcatalog.tables import Layout, Row, read_table

_LAYOUT = Layout({name: column.titles for name, column in COLUMNS.items()}, ("code", "title"), headings.is_heading)


@dataclass(frozen=True)
class _Entry:
    row: Row
    section: Section
    values: dict[str, Any]

    def differences(self, other: dict[str, Any]) -> list[str]:
        return [name for name, value in self.values.items() if other.get(name, value) != value]


@dataclass
class Amendment:
    stated_dates: set[date]
    current: dict[str, _Entry] = field(default_factory=dict)
    wanted: dict[str, _Entry] = field(default_factory=dict)
    removed: dict[str, Row] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def effective_date(self, given: date | None) -> date:
        if given or len(self.stated_dates) == 1:
            return given or min(self.stated_dates)
        cause = "names several dates" if self.stated_dates else "has no «Дата вступления в силу» that is a plain date"
        raise CatalogError("date_required", f"The file {cause}. Give the date with --from.")

    def changes(self, catalog: Catalog, since: date) -> Changes:
        """Measured against the catalog as it stands on `since`, so a second import finds nothing to do."""
        standing, earlier = by_code(catalog.forms(since)), by_code(catalog.forms(since - timedelta(days=1)))
        after = {code: form for code, form in standing.items() if code not in self.removed}
        for code, entry in self.wanted.items():
            # The operator's own columns outlive an amendment that does not mention them.
            after[code] = replace(standing[code], **entry.values) if code in standing else Form(**entry.values)
        changes = compare(standing, after)
        changes.warnings = [*self.warnings, *self._disagreements(earlier, standing)]
        if self.stated_dates and since not in self.stated_dates:
            changes.warnings.append(f"The file takes effect on {min(self.stated_dates)}, not on {since}.")
        return changes

    def _disagreements(self, earlier: dict[str, Form], standing: dict[str, Form]) -> Iterator[str]:
        for code, entry in self.current.items():
            if code not in earlier:
                yield f"{code} is in the «Действующая редакция», but our catalog did not have it the day before."
            elif columns := entry.differences(earlier[code].as_dict()):
                ours = earlier[code].as_dict()
                listed = "; ".join(f"{name} is «{entry.values[name]}», ours «{ours[name]}»" for name in columns)
                yield f"The «Действующая редакция» of {code} disagrees with our catalog: {listed}."
            if code not in self.wanted and code not in self.removed:
                yield f"{code} is in the «Действующая редакция» only, so it stays as it is."
        for code, entry in self.wanted.items():
            if entry.section is Section.ADD and code in earlier:
                yield f"{code} is under «Добавить», but our catalog has it already. The file's row stands."
        for code in self.removed.keys() - earlier.keys() - standing.keys():
            yield f"{code} is under «Удалить», but it is not in force in our catalog."


def read_amendment(data: bytes) -> Amendment:
    table = read_table(data, _LAYOUT)
    if not table.rows:
        raise CatalogError("bad_table", "The file has a header but no row.")
    amendment = Amendment(headings.effective_dates(table.prose))
    for text in headings.removals_without_rows(table.prose, table.rows):
        amendment.warnings.append(f"«{text[:200]}» has no row under it, so it retires nothing.")
    for section, row in headings.in_sections(table.rows):
        if row.fault:
            raise CatalogError("bad_table", f"In {row.place}, {row.fault}.")
        if section is Section.REMOVE:
            amendment.removed[_value(row, "code")] = row
        elif section is Section.CURRENT:
            amendment.current.setdefault(_value(row, "code"), _entry(row, section))
        else:
            _want(amendment, _entry(row, section))
    for code in amendment.removed.keys() & amendment.wanted.keys():
        places = f"{amendment.wanted[code].row.place} and removed in {amendment.removed[code].place}"
        raise CatalogError("bad_table", f"{code} is both given in {places}. Keep one of them.")
    return amendment


def _want(amendment: Amendment, entry: _Entry) -> None:
    code = entry.values["code"]
    first = amendment.wanted.setdefault(code, entry)
    if first is entry:
        return
    repeated = f"{code} stands twice, in {first.row.place} and in {entry.row.place}"
    for name in entry.differences(first.values):
        if COLUMNS[name].has_effect:
            raise CatalogError("bad_table", f"{repeated}, and they disagree in column «{COLUMNS[name].titles[0]}».")
    amendment.warnings.append(f"{repeated}. They agree on every column that has an effect; the first stands.")


def _entry(row: Row, section: Section) -> _Entry:
    if missing := [f"«{column.titles[0]}»" for name, column in REGULATORS_COLUMNS.items() if name not in row.cells]:
        raise CatalogError("bad_table", f"The header above {row.place} lacks the column {', '.join(missing)}.")
    return _Entry(row, section, {name: _value(row, name) for name in row.cells})


def _value(row: Row, name: str) -> Any:
    try:
        return COLUMNS[name].parse(row[name])
    except CatalogError as error:
        raise CatalogError("bad_table", f"In {row.place}, column «{COLUMNS[name].titles[0]}»: {error}") from None
