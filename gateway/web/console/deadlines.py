"""The calendar of deadlines."""

import calendar

from fastapi import APIRouter, Request, Response

from formcatalog.dates import Period, parse_period
from gateway.operations.deadline_calendar import deadline_calendar
from gateway.web.access import Staff, TheHome
from gateway.web.pages import render

router = APIRouter(prefix="/console", include_in_schema=False)


@router.get("/calendar")
def deadlines_of_a_month(home: TheHome, caller: Staff, request: Request, month: str = "") -> Response:
    period = parse_period(month) if month else Period.of(home.clock.today())
    return render(
        request,
        "console/calendar.html",
        month=period,
        weeks=calendar.Calendar().monthdatescalendar(period.year, period.month),
        shown=deadline_calendar(home, period),
        today=home.clock.today(),
    )
