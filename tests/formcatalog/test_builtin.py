import csv
import re
from datetime import date

import pytest

from formcatalog.builtin import builtin_catalog
from formcatalog.errors import CatalogError
from formcatalog.terms import parse_term
from tests.support import needs

LAST_OLD_DAY, FIRST_NEW_DAY = date(2018, 9, 30), date(2018, 10, 1)
WORDING = {
    "ats": ["АТС"],
    "participant": ["Участник"],
    "cfr": ["ЦФР"],
    "council": ["Совет рынка", "НП Совет рынка"],
    "mail": ["электронная почта"],
    "aspmailer": ["электронная почта (ASPMailer)"],
    "site_private": ["сайт, криптораздел участника", "сайт криптораздел участника"],
    "site_public": ["сайт, доступ без авторизации"],
    "docx": ["docx", "docх"],
    True: ["Да"],
    False: ["Нет"],
    None: ["", "Электронное сообщение, без ЭП"],
}


@pytest.mark.parametrize(
    ("day", "sources"), [(LAST_OLD_DAY, ["1-current", "4-removed"]), (FIRST_NEW_DAY, ["2-proposed", "3-added"])]
)
def test_every_cell_is_the_regulators(day, sources):
    published = {}
    for source in sources:
        with needs.shared(f"appendix2/{source}.csv").open(encoding="utf-8-sig") as file:
            for row in list(csv.reader(file))[1:]:
                cells = [" ".join(re.sub(r"\[bookmark:.*?\]", "", cell).split()) for cell in row]
                published.setdefault(cells[0], cells)
    forms = builtin_catalog().forms(day)
    assert [form.code for form in forms] == sorted(published)
    for form in forms:
        for value, cell in zip(form.as_dict().values(), published[form.code], strict=False):
            assert cell in WORDING.get(value, [value]), form.code


def test_the_two_editions():
    catalog = builtin_catalog()
    assert [len(catalog.forms(day)) for day in (date(2001, 1, 1), LAST_OLD_DAY, FIRST_NEW_DAY)] == [48, 48, 49]
    assert all(parse_term(form.retention).months for form in catalog.forms(FIRST_NEW_DAY))


@pytest.mark.parametrize(
    ("code", "day", "error", "words"),
    [
        ("REESTR_DPM_NOTICE", FIRST_NEW_DAY, "form_not_in_force", "was retired on 2018-10-01"),
        ("ASUD_SR_DOG_CHANGE_NOTICE", LAST_OLD_DAY, "form_not_in_force", "not in force until 2018-10-01"),
        ("REESTR_DO", FIRST_NEW_DAY, "unknown_form", "Did you mean REESTR_DOG"),
    ],
)
def test_a_missing_form_is_explained(code, day, error, words):
    with pytest.raises(CatalogError, match=words) as raised:
        builtin_catalog().form(code, day)
    assert raised.value.code == error
