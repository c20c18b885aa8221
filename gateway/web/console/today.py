"""The console's first page: what needs attention."""

from fastapi import APIRouter, Request, Response

from gateway.operations.status import overview
from gateway.web.access import Staff, TheHome
from gateway.web.pages import render

router = APIRouter(prefix="/console", include_in_schema=False)


@router.get("/")
def today(home: TheHome, caller: Staff, request: Request) -> Response:
    return render(request, "console/today.html", overview=overview(home), today=home.clock.today())
