"""Which period a document is for, and when it is due."""

from dataclasses import dataclass
from datetime import date, datetime

from formcatalog.dates import Period, date_in_name
from formcatalog.forms import Form
from formcatalog.rules import Kind
from gateway.registry.schedule import Schedule, ends_at


@dataclass(frozen=True)
class Timing:
    period: Period | None = None
    source: str | None = None
    due_at: datetime | None = None


def timing_of(schedule: Schedule, form: Form, filename: str, given: Period | None, today: date) -> Timing:
    rule = schedule.rule(form.deadline) if form.deadline else None
    monthly = rule if rule and not rule.needs_event else None
    named = date_in_name(filename)
    if given:
        period, source = given, "given"
    # In the name of a monthly document, a day other than the first is more likely the day it was made.
    elif named and (named.day == 1 or not monthly or monthly.kind == Kind.EVERY_WORKING_DAY):
        period, source = Period.of(named), "name"
    elif monthly:
        period, source = schedule.period_at(monthly, today), "rule"
    else:
        return Timing()
    if not monthly or not (days := schedule.due(monthly, period).days):
        return Timing(period, source)
    return Timing(period, source, ends_at(monthly, next((day for day in days if day >= today), days[-1])))
