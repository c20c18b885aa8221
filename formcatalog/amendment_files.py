"""Reading an amendment as the regulator publishes it, or a plain table of forms."""

from collections.abc import Mapping

from formcatalog import headings
from formcatalog.amendments import Amendment, Entry
from formcatalog.columns import COLUMNS, REGULATORS_COLUMNS, Column, columns_for, parse_code
from formcatalog.errors import CatalogError, Remark, quoted
from formcatalog.headings import Section
from formcatalog.roles import Roles
from formcatalog.tables import Layout, Row, read_table

_LAYOUT = Layout({name: column.titles for name, column in COLUMNS.items()}, ("code", "title"), headings.is_heading)


def read_amendment(data: bytes, roles: Roles | None = None) -> Amendment:
    table, columns = read_table(data, _LAYOUT), columns_for(roles or Roles())
    table.require_rows()
    amendment = Amendment(headings.effective_dates(table.prose), warnings=table.warnings)
    for text in headings.removals_without_rows(table.prose, table.rows):
        amendment.warnings.append(Remark("«{text}» has no row under it, so it retires nothing.", text=text[:200]))
    for section, row in headings.in_sections(table.rows):
        code = row.read("code", parse_code)
        if section is Section.REMOVE:
            amendment.removed[code] = Entry(row.place, section, {})
        elif section is Section.CURRENT:
            amendment.current.setdefault(code, _entry(row, section, columns))
        else:
            _add_wanted(amendment, code, _entry(row, section, columns))
    for code in sorted(amendment.removed.keys() & amendment.wanted.keys()):
        raise CatalogError(
            "bad_table",
            "{form} is both given in {given} and removed in {removed}. Keep one of them.",
            form=code,
            given=amendment.wanted[code].place,
            removed=amendment.removed[code].place,
        )
    return amendment


def _entry(row: Row, section: Section, columns: Mapping[str, Column]) -> Entry:
    if missing := [column.titles[0] for name, column in REGULATORS_COLUMNS.items() if name not in row.cells]:
        raise CatalogError(
            "bad_table", "The header above {place} lacks the column {titles}.", place=row.place, titles=quoted(missing)
        )
    return Entry(row.place, section, {name: row.read(name, columns[name].parse) for name in row.cells})


def _add_wanted(amendment: Amendment, code: str, entry: Entry) -> None:
    first = amendment.wanted.setdefault(code, entry)
    if first is entry:
        return
    twice = Remark("{form} stands twice, in {first} and in {second}", form=code, first=first.place, second=entry.place)
    if titles := [COLUMNS[name].titles[0] for name in entry.differences(first.values) if COLUMNS[name].has_effect]:
        raise CatalogError("bad_table", "{twice}, and they disagree in column «{title}».", twice=twice, title=titles[0])
    amendment.warnings.append(
        Remark("{twice}. They agree on every column that has an effect; the first stands.", twice=twice)
    )
