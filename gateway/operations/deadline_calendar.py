"""The deadlines of one month, day by day."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from formcatalog.dates import Period
from formcatalog.rules import Rule
from formcatalog.workdays import Calendar
from gateway.deadlines.obligations import Selection, obligations
from gateway.deadlines.standing import Obligation
from gateway.home import Home
from gateway.registry.schedule import load_schedule

_MARGIN = timedelta(days=14)  # to see what moved out of the month


@dataclass(frozen=True)
class DeadlineCalendar:
    due: Mapping[date, Mapping[Rule, Sequence[Obligation]]]
    moved: Mapping[date, set[date]]  # from a day that is not worked, to the days that its deadlines moved to
    workdays: Calendar


def deadline_calendar(home: Home, month: Period) -> DeadlineCalendar:
    due: dict[date, dict[Rule, list[Obligation]]] = defaultdict(lambda: defaultdict(list))
    moved = defaultdict(set)
    for each in obligations(home, Selection(since=month.first_day - _MARGIN, until=month.last_day + _MARGIN)):
        due[each.date.day][each.owed.rule].append(each)
        if each.date.nominal != each.date.day:
            moved[each.date.nominal].add(each.date.day)
    return DeadlineCalendar(due, moved, load_schedule(home).calendar)
