from datetime import date

import pytest

from formcatalog.errors import CatalogError
from formcatalog.terms import Term, parse_term


@pytest.mark.parametrize(
    ("wording", "start", "last_day"),
    [
        ("5 лет", date(2024, 2, 29), date(2029, 2, 28)),
        ("4 года", date(2024, 2, 29), date(2028, 2, 29)),
        ("6 месяцев", date(2026, 8, 31), date(2027, 2, 28)),
        ("1 месяц", date(2026, 12, 31), date(2027, 1, 31)),
        ("постоянно", date(2026, 1, 1), None),
    ],
)
def test_a_term_ends_on_the_same_date_or_the_months_last(wording, start, last_day):
    assert parse_term(wording).last_day(start) == last_day


def test_a_term_may_run_from_termination():
    assert parse_term("3 года с даты прекращения ДПМ") == Term(36, from_termination=True)


@pytest.mark.parametrize("wording", ["долго", "0 лет", "5 лет с даты подписания", "5"])
def test_an_unclear_term_is_refused(wording):
    with pytest.raises(CatalogError, match="is not a term"):
        parse_term(wording)
