from dataclasses import replace
from datetime import date

import pytest

from formcatalog.dates import Period
from formcatalog.rules import Rule
from gateway.clock import iso
from gateway.deadlines.timing import timing_of
from gateway.errors import Refusal
from gateway.registry.schedule import load_schedule
from tests.support.gateway import FORMS, TO_CFR

MONTHLY = FORMS[TO_CFR]  # due on the 16th of the next month
NO_RULE = replace(MONTHLY, deadline=None)
DAILY = replace(NO_RULE, daily=True)


@pytest.fixture(scope="module")
def timing(model_gateway):
    with model_gateway.home() as home:
        schedule = load_schedule(home)
    schedule.rules["next-noon"] = Rule("next-noon", "working_days_after_event", "1", hour=12)
    return lambda form, name, given=None: timing_of(schedule, form, name, given, date(2025, 4, 14))


@pytest.mark.parametrize("form", [MONTHLY, NO_RULE], ids=["monthly", "no rule"])
@pytest.mark.parametrize(
    "name",
    [
        "itog_20241114_20241001_svod.xls",
        "ZONE1_20241001_20241114.xls",
        "14.11.2024_01.10.2024.xls",
        "14-11-2024_01-10-2024.xls",
        "14112024_01102024.xls",
        "2024-11-14 2024-10.xls",
        "20241001_20241114_201201.xls",
        "GTP_01_02_2024_10_01.xls",
        "Акт от 01.11.2024 (за октябрь 2024 г.).xls",
        "Акт 2 октябрь 2024 от 14 ноября 2024.xls",
    ],
)
def test_of_two_dates_in_a_name_the_period_is_not_the_day_it_was_made(timing, form, name):
    found = timing(form, name)
    assert (found.period, found.source, found.warnings) == (Period(2024, 10), "name", ())


def test_a_name_that_could_mean_two_months_gives_a_warning(timing):
    found = timing(NO_RULE, "20241101_20241001.xls")
    assert found.period == Period(2024, 10) and "2024-10, 2024-11" in str(found.warnings[0])


def test_the_deadline_rule_chooses_between_two_months(timing):
    assert timing(MONTHLY, "20250101_20250301.xls").period == Period(2025, 3)


def test_the_day_on_which_a_monthly_document_was_made_is_not_its_period(timing):
    found = timing(MONTHLY, "20250414.xls")
    assert (found.period, found.source) == (Period(2025, 3), "rule")


@pytest.mark.parametrize("given", [None, Period(2025, 3)])
def test_a_daily_form_takes_its_day_from_the_name(timing, given):
    found = timing(DAILY, "80020_2012010101_20250331_202501.xml", given)
    assert (found.day, found.period, found.source) == (date(2025, 3, 31), Period(2025, 3), "name")


def test_a_given_day_outranks_the_name(timing):
    assert timing(DAILY, "20250331.xml", date(2025, 4, 1)).day == date(2025, 4, 1)


@pytest.mark.parametrize(("name", "given"), [("data.xml", None), ("202503.xml", None), ("20250331", Period(2025, 4))])
def test_a_daily_document_with_no_day_is_refused(timing, name, given):
    with pytest.raises(Refusal, match="which day"):
        timing(DAILY, name, given)


def test_another_form_takes_only_the_first_day_for_its_month(timing):
    assert timing(NO_RULE, "a.xls", date(2025, 3, 1)).period == Period(2025, 3)
    with pytest.raises(Refusal, match="not a daily form"):
        timing(NO_RULE, "a.xls", date(2025, 3, 2))


def test_a_daily_document_is_due_by_a_rule_that_counts_from_its_day(timing):
    assert iso(timing(replace(DAILY, deadline="next-noon"), "20250411.xml").due_at) == "2025-04-14T12:00:00+03:00"
