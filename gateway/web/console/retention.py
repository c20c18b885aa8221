"""Retention terms and legal holds."""

from collections import defaultdict

from fastapi import APIRouter, Request, Response

from gateway.archive.retention import Question
from gateway.documents.search import Search
from gateway.operations.holds import list_holds
from gateway.operations.retention import retention_summary
from gateway.web.access import Staff, TheHome
from gateway.web.pages import render

router = APIRouter(prefix="/console", include_in_schema=False)


@router.get("/retention")
def retention_by_year(home: TheHome, caller: Staff, request: Request) -> Response:
    years: dict[int | None, dict[str, int]] = defaultdict(dict)
    for row in retention_summary(home, Search(), Question(home.clock.today())):
        years[row.expires_in][row.status] = row.documents
    return render(
        request,
        "console/retention.html",
        years=years,
        total=sum(sum(each.values()) for each in years.values()),
        holds=list_holds(home),
    )
