from datetime import date

import pytest

from formcatalog.dates import Period, parse_date, parse_period, parse_period_or_day
from formcatalog.errors import CatalogError


@pytest.mark.parametrize(
    "text",
    [
        "2027-01-11",
        "11.01.2027",
        "11.1.2027",
        "11.01.27",
        "11.01.2027 г.",
        "11.01.2027г",
        "11 января 2027 г.",
        "«11» января 2027 года",
        "11\xa0ЯНВАРЯ\xa02027",
        "11 янв. 2027",
        "11.янв.27",
        "11-Jan-27",
        "January 11, 2027",
        "11.01.2027 0:00:00",
        "11.01.2027 23:59:59",
        "2027-01-11T00:00:00",
        "2027-01-11 10:00:00+03:00",
        "2027/01/11",
        "2027.1.11",
        "20270111",
    ],
)
def test_a_date_is_read_as_people_write_it(text):
    assert parse_date(text) == date(2027, 1, 11)


@pytest.mark.parametrize("text", ["25/01/2027", "1/25/2027", "25-01-2027", "1/25/2027 12:00:00 AM"])
def test_slashes_are_read_where_only_one_order_gives_a_date(text):
    assert parse_date(text) == date(2027, 1, 25)


@pytest.mark.parametrize("parse", [parse_date, parse_period, parse_period_or_day])
def test_a_date_that_could_be_either_of_two_is_refused_with_both(parse):
    with pytest.raises(CatalogError, match="could be 2027-01-02 or 2027-02-01"):
        parse("01/02/2027")


@pytest.mark.parametrize(
    "text",
    ["31.02.2027", "11.01", "11.янв", "янв.27", "11.01.98", "27-01-11", "11/01/27", "46398", "2027-01-11T22:00Z"],
)
def test_what_is_not_plainly_a_date_is_refused(text):
    with pytest.raises(CatalogError, match="is not a date"):
        parse_date(text)


@pytest.mark.parametrize(
    "text",
    [
        "2027-01",
        "01.2027",
        "1.2027",
        "01/2027",
        "202701",
        "01.27",
        "янв.27",
        "Янв 2027",
        "Jan-27",
        "Январь 2027 г.",
        "за январь 2027 года",
        "2027 январь",
        "01.01.2027 0:00:00",
        "01.01.2027 - 31.01.2027",
        "01.01.2027-31.01.2027",
        "с 01.01.27 по 31.01.27",
    ],
)
def test_a_month_is_read_as_people_write_it(text):
    assert parse_period(text) == Period(2027, 1)


@pytest.mark.parametrize(
    "text", ["11.01.2027", "11.01", "27.янв", "январь", "2027", "13.2027", "10.202", "01.01.2027 - 31.03.2027"]
)
def test_what_is_not_plainly_one_month_is_refused(text):
    with pytest.raises(CatalogError, match="is not a month"):
        parse_period(text)


def test_a_first_of_the_month_stays_a_day_until_the_form_is_known():
    assert [parse_period_or_day(each) for each in ("01.01.2027", "янв.27")] == [date(2027, 1, 1), Period(2027, 1)]
