"""The month: who has one form for one period, and who has not."""

import math
from typing import Annotated
from urllib.parse import urlencode

from fastapi import APIRouter, Query, Request, Response

from formcatalog.dates import Period, parse_period
from gateway.documents.search import Search
from gateway.errors import Refusal, as_refusals
from gateway.language import tr, word
from gateway.operations import deadlines, retrying
from gateway.operations.month import month_of
from gateway.operations.names import forms_in_force
from gateway.store.tables.documents import State
from gateway.templating import day_text, moment_text
from gateway.text import one_line
from gateway.web.access import Operator, Staff, TheHome
from gateway.web.forms import Posted, answer, confirmation, finished
from gateway.web.pages import render
from gateway.web.sheets import as_excel
from gateway.web.statuses import status_of

router = APIRouter(prefix="/console/month", include_in_schema=False)

ROWS = 100


@router.get("")
def month_page(
    home: TheHome,
    caller: Staff,
    request: Request,
    form: str = "",
    period: str = "",
    state: str = "",
    page: Annotated[int, Query(ge=1)] = 1,
) -> Response:
    form, month, shown, status = form.strip().upper(), None, Period.of(home.clock.today()).plus(-1), 200
    try:
        with as_refusals():
            shown = parse_period(period) if period else shown
            month = month_of(home, form, shown) if form else None
    except Refusal as refusal:
        if (status := status_of(refusal)) >= 500:
            raise
        request.state.refused = refusal.sentence
    rows = [each for each in month.rows if state in ("", each.state)] if month else []
    return render(
        request,
        "console/month.html",
        status,
        forms=forms_in_force(home),
        form=form,
        period=shown,
        month=month,
        rows=rows[(page - 1) * ROWS : page * ROWS],
        page=page,
        last_page=math.ceil(len(rows) / ROWS),
    )


@router.get("/export")
def month_in_excel(home: TheHome, caller: Staff, form: str, period: str) -> Response:
    titles = [tr("Code"), tr("Party"), tr("State"), tr("Left or came at"), tr("Number"), tr("Missing days")]
    rows = (
        (
            each.party,
            each.name,
            word(each.state, "state"),
            each.out_at and moment_text(each.out_at),
            each.id,
            list(map(day_text, each.missing_days)),
        )
        for each in month_of(home, form, parse_period(period)).rows
    )
    return as_excel(home, f"{form}_{parse_period(period)}", titles, rows)


@router.get("/retry")
def retry_question(home: TheHome, caller: Staff, request: Request, form: str, period: str) -> Response:
    ids = month_of(home, form, parse_period(period)).failed_ids
    lines = [
        tr("{count} failed {count:document|documents} will be sent again.", count=len(ids)),
        tr("Each goes to the addresses that its party has now. If an address was wrong, correct it first."),
    ]
    return confirmation(request, tr("Send the failed documents again"), lines, _address(form, period), ids=ids)


@router.post("/retry")
def retry_failed(home: TheHome, caller: Operator, request: Request, form: str, period: str, typed: Posted) -> Response:
    """Only those that the question counted, and only if they are still failed. So a second press sends nothing."""
    only = Search(form=form, period=parse_period(period), state=State.FAILED)
    done = retrying.retry_many(home.acting_as(caller.actor), typed.all("id"), only) if typed.all("id") else None
    return finished(request, _address(form, period), [each.message for each in done.refused] if done else ())


@router.get("/waive")
def waive_question(home: TheHome, caller: Staff, request: Request, form: str, period: str) -> Response:
    month = month_of(home, form, parse_period(period))
    lines = [
        tr("This records that nothing more is owed under {form} for this month.", form=form),
        tr(
            "It lifts {count} {count:deadline|deadlines}, and the alerts about {count:it|them} stop.",
            count=len(month.open_obligations),
        ),
        tr("Parties that have no document: {count}.", count=sum(not each.received for each in month.rows)),
    ]
    return confirmation(request, tr("Waive the obligation"), lines, _address(form, period), reason="required")


@router.post("/waive")
def waive(home: TheHome, caller: Operator, request: Request, form: str, period: str, typed: Posted) -> Response:
    def act() -> Response:
        reason = None if "undo" in typed else one_line(typed["reason"], "reason")
        deadlines.waive(home.acting_as(caller.actor), form, parse_period(period), None, reason)
        return finished(request, _address(form, period))

    return answer(request, typed, act, lambda: waive_question(home, caller, request, form, period))


def _address(form: str, period: str) -> str:
    return f"{router.prefix}?{urlencode({'form': form, 'period': period})}"
