"""Seeded damage to tables and calendars gives an answer or a refusal. MUTATIONS=20000 makes the long run."""

import json
import os
import random
import re
from datetime import date

import pytest

from formcatalog.amendment_files import read_amendment
from formcatalog.builtin import builtin_catalog
from formcatalog.calendar_files import read_calendar
from formcatalog.columns import as_cells
from formcatalog.errors import CatalogError
from tests.support import needs
from tests.support.tables import as_csv, as_docx, as_ods, as_xls, as_xlsx, packed, parts_of

MUTATIONS = int(os.environ.get("MUTATIONS", 30))
CELLS = [as_cells(form) for form in builtin_catalog().forms(date(2027, 1, 1))[:2]]
ROWS = [["Дата вступления в силу: 1 марта 2027 года"], list(CELLS[0]), *(list(each.values()) for each in CELLS)]
JUNK = [b"\0\0\0\0", b"\xff\xff\xff\x7f", b'"', b";", b"\n", b"-1", b"99999999999", b"XFD1048576", b"nan", b""]


def mutated(content, chance):
    """Half of the changes hit a number or an attribute's value, so that XML stays well-formed."""
    for _ in range(chance.randint(1, 3)):
        values = [each.span() for each in re.finditer(rb'(?<==")[^"]*|\d+', content[:20_000])]
        position, junk = chance.randrange(len(content) or 1), chance.choice([*JUNK, chance.randbytes(2)])
        start, end = chance.choice(values) if values and chance.random() < 0.5 else (position, position + len(junk))
        content = content[:start] + junk + content[end:]
    return content


def mutated_inside(content, chance):
    parts = parts_of(content)
    name = chance.choice([each for each in parts if re.search("sheet|document|content|styles.xml|Strings|book", each)])
    return packed(parts | {name: mutated(parts[name], chance)})


def outcome(read, data):
    try:
        read(data)
    except CatalogError as error:
        assert error.message and error.code in ("bad_table", "bad_calendar", "too_large")
        return "refused"
    return "read"


@pytest.mark.parametrize("save", [as_csv, as_xls, as_xlsx, as_ods, as_docx])
def test_a_damaged_table_is_read_or_refused(save):
    content, chance = save(ROWS), random.Random(save.__name__)
    mutate = mutated_inside if content.startswith(b"PK") else mutated
    assert outcome(read_amendment, content) == "read"
    assert "refused" in {outcome(read_amendment, mutate(content, chance)) for _ in range(MUTATIONS)}


@pytest.mark.parametrize("save", [as_xlsx, as_ods])
def test_a_damaged_package_never_gives_other_values(save):
    def forms(data):
        return json.dumps([each.values for each in read_amendment(data).wanted.values()])

    content, chance = save(ROWS), random.Random(1)
    mutants = [mutated(content, chance) for _ in range(MUTATIONS)]
    assert {forms(each) for each in [content, *mutants] if outcome(forms, each) == "read"} == {forms(content)}


@pytest.mark.parametrize("suffix", ["xml", "csv", "json"])
def test_a_damaged_calendar_is_read_or_refused(suffix):
    content, chance = min(needs.shared("public-files/calendar").glob(f"*.{suffix}")).read_bytes(), random.Random(1)
    assert "refused" in {outcome(read_calendar, mutated(content, chance)) for _ in range(MUTATIONS)}
