import csv
from datetime import date, timedelta
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

from formcatalog.calendar_files import read_calendar
from formcatalog.date_search import dates_in_name
from formcatalog.dates import Period
from formcatalog.due import due, period_at
from formcatalog.errors import CatalogError
from formcatalog.rules import Rule, builtin_rules
from formcatalog.workdays import Calendar, days_from, holidays
from tests.support import needs

CALENDAR = Calendar()
RULES = {rule.name: rule for rule in builtin_rules()}
days = st.dates(date(2012, 1, 1), date(2031, 1, 1))


def read_years(data):
    return read_calendar(data).years


@pytest.mark.parametrize("year", range(2013, 2028))
def test_every_day_agrees_with_the_published_calendar(year):
    source = needs.shared(f"public-files/calendar/{year}.xml")
    listed = {each.get("d"): each for each in ElementTree.parse(source).iter("day")}
    with_decrees = Calendar(presidential_days_off=True)
    for day in days_from(date(year, 1, 1), date(year, 12, 31)):
        entry, weekday = listed.get(f"{day:%m.%d}"), day.weekday() < 5
        working = weekday if entry is None else entry.get("t") != "1"
        presidential = entry is not None and int(entry.get("h", 0)) >= 9
        assert with_decrees.is_working(day) == working, day
        assert CALENDAR.is_working(day) == (weekday if presidential else working), day
        assert (day in CALENDAR.year(year).short) == (entry is not None and entry.get("t") == "2")
    assert read_years(source.read_bytes()) == [CALENDAR.year(year)]


@pytest.mark.parametrize("name", ["2026.csv", "2026.json"])
def test_the_lists_give_the_same_year(name):
    data = needs.shared(f"public-files/calendar/{name}").read_bytes()
    assert read_years(data) == read_years(data.decode("utf-8-sig").encode("cp1251")) == [CALENDAR.year(2026)]
    with pytest.raises(CatalogError, match="247 working days"):
        read_years(data.replace(b"24,25,31", b"24,25", 1))


@pytest.mark.parametrize(
    "data", [b"", b"{}", b"<calendar/>", b'<calendar year="2028"/>', b"[" * 9999, b'{"year": 2028, "months": 1}']
)
def test_what_is_not_a_calendar_is_refused(data):
    with pytest.raises(CatalogError):
        read_years(data)


def test_a_year_with_no_decree_rests_on_the_statute():
    year = CALENDAR.year(2028)  # 1, 2 and 8 January and 4 November fall on weekends
    assert year.provisional and date(2028, 11, 6) in year.off and CALENDAR.is_working(date(2028, 1, 10))
    assert due(RULES["dpm-final-registers"], CALENDAR, Period(2027, 12)).provisional
    assert not due(RULES["supplier-register"], CALENDAR, Period(2028, 1)).provisional


def test_the_rules_are_the_regulations():
    with needs.shared("deadlines.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == len(RULES) == 40
    for row in rows:
        rule = RULES[row["rule"]]
        assert all(getattr(rule, key) == row[key] for key in ("clause", "document", "kind", "n", "month", "shift"))
        assert rule.shift_stated == (row["shift_stated"] != "no")


@given(days, st.integers(-40, 40).filter(bool))
def test_counting_working_days(start, count):
    end = CALENDAR.add_working_days(start, count)
    span = (start + timedelta(1), end) if count > 0 else (end, start - timedelta(1))
    assert CALENDAR.is_working(end) and len(CALENDAR.working_days(*span)) == abs(count)


@given(days, st.sampled_from(sorted(RULES)))
def test_a_date_moves_only_over_days_off_and_only_its_own_way(day, name):
    rule = RULES[name]
    for each in due(rule, CALENDAR, day if rule.needs_event else Period.of(day)).dates:
        assert CALENDAR.is_working(each.day) or rule.shift == "none"
        assert CALENDAR.working_days(*sorted([each.day, each.nominal])) in ([each.day], [])
        assert each.day <= each.nominal if rule.shift == "backward" else each.day >= each.nominal


@given(days, st.sampled_from(["dpm-contract-registers", "dpm-final-registers", "supplier-register"]))
def test_a_document_sent_on_its_due_date_is_for_that_period(day, name):
    (due_on,) = due(RULES[name], CALENDAR, Period.of(day)).days
    assert period_at(RULES[name], CALENDAR, due_on) == Period.of(day)


@pytest.mark.parametrize("fields", [("day", "32", "m"), ("day", "3", ""), ("working_days_after_event", "0"), ("x",)])
def test_a_senseless_rule_is_refused(fields):
    with pytest.raises(CatalogError, match="not usable"):
        Rule("mine", *fields)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("20230101_FRSTF_ATS_REPORT_PUBLIC_FSK.xls", date(2023, 1, 1)),
        ("SEVERGEN_ZONE1_X_20210201_20210316.xls", date(2021, 2, 1)),
        ("Финансовый отчет SEVERGEN (за январь 2021 г.).xls", date(2021, 1, 1)),
        ("акт за май 2021.xls", date(2021, 5, 1)),
        ("Реестр от 15 января 2027 года.xml", date(2027, 1, 15)),
        ("акт 2 январь 2027.xls", date(2027, 1, 1)),
        ("акт 03.2027.xls", date(2027, 3, 1)),
        ("act_2027-03.xls", date(2027, 3, 1)),
        ("act_120270301_20279999.xls", None),
    ],
)
def test_dates_in_names(name, expected):
    found = dates_in_name(name)
    assert min([*found.days, *(each.first_day for each in found.months)], default=None) == expected


def test_a_calendar_table_takes_the_numbers_of_1c_and_names_a_bad_cell():
    data = needs.shared("public-files/calendar/2026.csv").read_bytes()
    assert read_years(data.replace(b"2026", "2\xa0026".encode())) == [CALENDAR.year(2026)]
    with pytest.raises(CatalogError, match="row 2, column «Январь»"):
        read_years(data.replace(b"24,25,31", b"24-25,31", 1))
    with pytest.raises(CatalogError, match="2026 more than once"):
        read_years(data.rstrip() + b"\n" + data)


@pytest.mark.parametrize(
    ("country", "more_days_off", "words"), [("by", 0, "not of Russia"), ("ru", 30, "where a year has about 118")]
)
def test_a_calendar_that_cannot_be_ours_is_refused(country, more_days_off, words):
    days = [*holidays(2028), *(date(2028, 4, 1 + each) for each in range(more_days_off))]
    days += [date(2028, 7, 3 + each) for each in range(more_days_off // 6)]
    listed = "".join(f'<day d="{day:%m.%d}" t="1"/>' for day in days)
    with pytest.raises(CatalogError, match=words):
        read_years(f'<calendar year="2028" country="{country}">{listed}</calendar>'.encode())
