"""The console's first page: what needs attention."""

from fastapi import APIRouter, Request, Response

from gateway.language import tr
from gateway.operations import queue
from gateway.operations.archive_health import archive_health
from gateway.operations.names import party_names
from gateway.operations.status import overview
from gateway.operations.visibility import require_reviewed
from gateway.web.access import Operator, Staff, TheHome
from gateway.web.forms import confirmation, finished
from gateway.web.pages import render

router = APIRouter(prefix="/console", include_in_schema=False)


@router.get("/")
def today(home: TheHome, caller: Staff, request: Request) -> Response:
    found = overview(home)
    codes = [delivery.party_code for _, delivery in (*found.failures, *found.unanswered)]
    return render(
        request,
        "console/today.html",
        overview=found,
        archive=archive_health(home),
        names=party_names(home, codes[:1000]),
        today=home.clock.today(),
    )


@router.get("/resume")
def resume_question(home: TheHome, caller: Staff, request: Request) -> Response:
    line = tr("{count} queued {count:document|documents} will start to leave.", count=overview(home).backlog.queued)
    return confirmation(request, tr("Resume sending"), [line], "/console/")


@router.post("/resume")
def resume(home: TheHome, caller: Operator, request: Request) -> Response:
    require_reviewed(home)  # after a restore, that is for whoever restored it to say
    queue.resume(home.acting_as(caller.actor))
    return finished(request, "/console/")
