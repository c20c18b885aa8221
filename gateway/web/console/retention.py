"""The state of the archive: its last checks, how long its proofs last, its terms and its holds."""

from collections import defaultdict

from fastapi import APIRouter, Request, Response

from gateway.archive.retention import Question
from gateway.documents.search import Search
from gateway.language import tr
from gateway.operations.holds import list_holds, release_hold
from gateway.operations.integrity import reread_status
from gateway.operations.last_check import last_check
from gateway.operations.proofs import proof_status, status_warnings
from gateway.operations.retention import count_unlinked, is_quick_to_summarise, retention_summary
from gateway.web.access import Operator, Staff, TheHome
from gateway.web.forms import Posted, answer, confirmation, finished
from gateway.web.pages import render

router = APIRouter(prefix="/console", include_in_schema=False)


@router.get("/retention")
def retention_by_year(home: TheHome, caller: Staff, request: Request, count: bool = False) -> Response:
    """A large archive is counted only on request, so that its checks and holds show at once."""
    is_counted = count or is_quick_to_summarise(home)
    years: dict[int | None, dict[str, int]] = defaultdict(dict)
    for row in retention_summary(home, Search(), Question(home.clock.today())) if is_counted else ():
        years[row.expires_in][row.status] = row.documents
    return render(
        request,
        "console/retention.html",
        years=years,
        is_counted=is_counted,
        total=sum(sum(each.values()) for each in years.values()),
        holds=list_holds(home),
        check=last_check(home),
        reread=reread_status(home),
        proofs=(proofs := proof_status(home)),
        proof_warnings=list(status_warnings(proofs, home.clock.now())),
        unlinked=count_unlinked(home) if is_counted else None,
    )


@router.get("/holds/release")
def release_question(home: TheHome, caller: Staff, request: Request, hold: str) -> Response:
    lines = [
        tr("The hold «{reason}» on {target} will be released.", reason=each.reason, target=each.target)
        for each in list_holds(home)
        if each.id == hold
    ]
    lines.append(tr("The documents that it covers may then be destroyed when their terms end."))
    return confirmation(request, tr("Release the hold"), lines, "/console/retention", reason="optional")


@router.post("/holds/release")
def release(home: TheHome, caller: Operator, request: Request, hold: str, typed: Posted) -> Response:
    def act() -> Response:
        release_hold(home.acting_as(caller.actor), hold, typed["reason"])
        return finished(request, "/console/retention")

    return answer(request, typed, act, lambda: release_question(home, caller, request, hold))
