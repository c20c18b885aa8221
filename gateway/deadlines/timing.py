"""Which month or day a document is for, and when it is due."""

from dataclasses import dataclass, replace
from datetime import date, datetime

from formcatalog.date_search import NamedDates, dates_in_name
from formcatalog.dates import Period
from formcatalog.forms import Form
from formcatalog.rules import Kind, Rule
from gateway.errors import Refusal
from gateway.messages import Sentence
from gateway.registry.schedule import Schedule, ends_at


@dataclass(frozen=True)
class Timing:
    period: Period | None = None
    source: str | None = None  # "given", or taken from the file's "name" or the form's deadline "rule"
    due_at: datetime | None = None
    day: date | None = None  # set for every document of a daily form, and for no other
    warnings: tuple[Sentence, ...] = ()


def timing_of(schedule: Schedule, form: Form, filename: str, given: Period | date | None, today: date) -> Timing:
    """Refuses a document of a daily form whose day is not known, and a day given for any other form."""
    rule = schedule.rule(form.deadline) if form.deadline else None
    if form.daily:
        timing = _of_day(form, dates_in_name(filename).days, given)
    elif given:
        timing = Timing(_as_month(form, given), "given")
    else:
        monthly = rule if rule and not rule.needs_event else None
        timing = _of_month(schedule, monthly, dates_in_name(filename), today)
    return replace(timing, due_at=_due_at(schedule, rule, timing, today)) if rule else timing


def _as_month(form: Form, given: Period | date) -> Period:
    if isinstance(given, Period):
        return given
    if given.day != 1:  # Excel turns a month into its first day
        raise Refusal("bad_period.not_daily", form=form.code, day=given)
    return Period.of(given)


def _of_day(form: Form, named: list[date], given: Period | date | None) -> Timing:
    if isinstance(given, date):
        return Timing(Period.of(given), "given", day=given)
    days = [day for day in named if given in (None, Period.of(day))]
    if not days:
        raise Refusal("bad_period.day_required", form=form.code)
    # A day's data is written after that day, so a later date is the day on which the file was made.
    warnings = (Sentence("warning.several_days_in_name", days=days, day=days[0]),) if days[1:] else ()
    return Timing(Period.of(days[0]), "name", day=days[0], warnings=warnings)


def _of_month(schedule: Schedule, rule: Rule | None, named: NamedDates, today: date) -> Timing:
    of_any_day = sorted({Period.of(day) for day in named.days})
    if rule is None:
        months = named.periods or of_any_day
    elif rule.kind == Kind.EVERY_WORKING_DAY:
        months = named.months or of_any_day
    else:  # in the name of a monthly document, any day but the first is the day on which it was made
        months = named.periods
    expected = schedule.period_at(rule, today) if rule else None
    if not months:
        return Timing(expected, "rule") if expected else Timing()
    month = expected if expected in months else months[0]
    warnings = (Sentence("warning.several_months_in_name", months=months, month=month),) if months[1:] else ()
    return Timing(month, "name", warnings=warnings)


def _due_at(schedule: Schedule, rule: Rule, timing: Timing, today: date) -> datetime | None:
    """For a daily form, the event that a rule counts from is the document's day."""
    occasion = timing.day if rule.needs_event else timing.period
    days = schedule.due(rule, occasion).days if occasion else []
    return ends_at(rule, next((day for day in days if day >= today), days[-1])) if days else None
