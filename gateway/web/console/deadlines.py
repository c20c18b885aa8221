"""The calendar of deadlines."""

import calendar
from collections import defaultdict
from datetime import date, timedelta
from typing import Any

from fastapi import APIRouter, Request, Response

from formcatalog.dates import Period, parse_period
from gateway.deadlines.obligations import Selection, obligations
from gateway.registry.schedule import load_schedule
from gateway.web.access import Staff, TheHome
from gateway.web.pages import render

router = APIRouter(prefix="/console", include_in_schema=False)


@router.get("/calendar")
def deadlines_of_a_month(home: TheHome, caller: Staff, request: Request, month: str = "") -> Response:
    shown = parse_period(month) if month else Period.of(home.clock.today())
    weeks = calendar.Calendar().monthdatescalendar(shown.year, shown.month)
    margin = timedelta(days=14)  # to see what moved out of the month
    due: dict[date, dict[Any, list[Any]]] = defaultdict(lambda: defaultdict(list))
    moved = defaultdict(set)
    for each in obligations(home, Selection(since=shown.first_day - margin, until=shown.last_day + margin)):
        due[each.date.day][each.owed.rule].append(each)
        if each.date.nominal != each.date.day:
            moved[each.date.nominal].add(each.date.day)
    workdays = load_schedule(home).calendar
    return render(
        request,
        "console/calendar.html",
        month=shown,
        weeks=weeks,
        due=due,
        moved=moved,
        workdays=workdays,
        today=home.clock.today(),
    )
