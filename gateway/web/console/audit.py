"""The auditor's lists: receipts, deadlines, retention and the journal. Each can be saved to Excel."""

from collections.abc import Callable, Iterable, Mapping
from enum import StrEnum
from typing import Annotated, Any, TypeVar

from fastapi import APIRouter, Query, Request, Response

from gateway.archive import retention as terms
from gateway.deadlines.standing import Status as DeadlineStatus
from gateway.documents.descriptions import receipts
from gateway.documents.search import Search
from gateway.errors import Refusal
from gateway.export import as_text
from gateway.language import tr, word
from gateway.operations import due_dates, journal_log, retention
from gateway.operations.pack_downloads import many_packs
from gateway.store.tables.documents import State
from gateway.templating import day_text, moment_text, month_text
from gateway.web.access import Staff, TheHome
from gateway.web.downloads import as_attachment
from gateway.web.filters import Filters
from gateway.web.lists import Cell, Column, list_answer
from gateway.web.previews import shown_or

router = APIRouter(prefix="/console", include_in_schema=False)

_Choice = TypeVar("_Choice", bound=StrEnum)


@router.get("/receipts")
def receipts_list(home: TheHome, caller: Staff, request: Request) -> Response:
    def last_evidence(row: Any, _: object) -> Cell:
        last = row.delivery.evidence[-1] if row.delivery.evidence else None
        return Cell(last.detail.text("web"), moment_text(last.at)) if last else Cell("")

    columns = [
        *_document_columns(lambda row: row.delivery.party),
        Column(tr("Period"), lambda row, _: Cell(month_text(row.period))),
        Column(tr("State"), lambda row, _: _state(row.delivery.state, row.direction), tr("Direction")),
        Column(tr("The last evidence"), last_evidence, tr("Time")),
    ]
    return list_answer(home, request, "receipts", lambda search: receipts(home, search), columns, states=State)


@router.get("/deadlines")
def deadlines_list(home: TheHome, caller: Staff, request: Request) -> Response:
    def form(row: Any, _: object) -> Cell:
        return Cell(row.title, row.form, f"/console/month?form={row.form}&period={row.period}")

    columns = [
        Column(tr("Form"), form, tr("Form code")),
        Column(tr("Period"), lambda row, _: Cell(day_text(row.event) if row.event else month_text(row.period))),
        Column(tr("Due"), lambda row, _: Cell(day_text(row.due))),
        Column(
            tr("State"),
            lambda row, _: Cell(word(row.status, "deadline"), row.reason or "", tone=row.status),
            tr("Cause"),
        ),
        Column(tr("Met at"), lambda row, _: Cell(moment_text(row.met_at))),
        Column(tr("Still missing"), lambda row, _: Cell(", ".join(row.missing))),
    ]

    def rows(search: Search) -> Iterable[object]:
        return due_dates.audit(home, search, _chosen(request, DeadlineStatus))

    return list_answer(home, request, "deadlines", rows, columns, statuses=DeadlineStatus, topic="deadline")


@router.get("/terms")
def retention_list(home: TheHome, caller: Staff, request: Request) -> Response:
    def until(row: Any, _: object) -> Cell:
        return Cell(
            day_text(row.retain_until) if row.retain_until else word(row.why_no_end, "retention"), row.term or ""
        )

    columns = [
        *_document_columns(lambda row: row.party),
        Column(tr("Keep until"), until, tr("Retention term")),
        Column(tr("Provable until"), lambda row, _: Cell(day_text(row.provable_until))),
        Column(tr("State"), lambda row, _: Cell(word(row.status, "retention"), tone=row.status)),
    ]

    def rows(search: Search) -> Iterable[object]:
        return retention.retention_rows(
            home, search, terms.Question(home.clock.today(), _chosen(request, terms.Status))
        )

    return list_answer(home, request, "terms", rows, columns, statuses=terms.Status, topic="retention")


@router.get("/journal")
def journal_list(home: TheHome, caller: Staff, request: Request) -> Response:
    def subject(row: Any, _: object) -> Cell:
        is_document = row.action.startswith(("document.", "delivery."))
        return Cell(row.subject, _details(row.details), f"/console/documents/{row.subject}" * is_document)

    columns = [
        Column(tr("Time"), lambda row, _: Cell(moment_text(row.at), str(row.seq)), tr("Entry")),
        Column(tr("Who"), lambda row, _: Cell(row.actor)),
        Column(tr("Action"), lambda row, _: Cell(_action(row.action), row.action), tr("Code")),
        Column(tr("Subject of the action"), subject, tr("Details")),
    ]

    def rows(search: Search) -> Iterable[object]:
        named = (request.query_params.get(name, "").strip() or None for name in ("subject", "action", "actor"))
        return journal_log.log_rows(home, journal_log.LogSearch(search, *named))

    return list_answer(home, request, "journal", rows, columns)


@router.get("/packs")
def packs(
    home: TheHome,
    caller: Staff,
    request: Request,
    search: Filters,
    ids: Annotated[list[str] | None, Query(alias="id")] = None,
    found: bool = False,
) -> Response:
    return shown_or(
        request,
        lambda: as_attachment(many_packs(home, ids or [], search if found else None)),
        lambda: receipts_list(home, caller, request),
    )


def _document_columns(party_of: Callable[[Any], str | None]) -> list[Column]:
    def party(row: Any, names: Mapping[str, str]) -> Cell:
        code = party_of(row)
        return Cell(names.get(code, code), code) if code else Cell(tr("Open section"))

    return [
        Column(
            tr("Document"), lambda row, _: Cell(row.filename, row.form, f"/console/documents/{row.id}"), tr("Form code")
        ),
        Column(tr("Party"), party, tr("Code")),
        Column(tr("Accepted"), lambda row, _: Cell(moment_text(row.accepted_at), row.id), tr("Number")),
    ]


def _state(state: str, direction: str) -> Cell:
    return Cell(word(state, "state"), tr("incoming") if direction == "in" else tr("outgoing"), tone=state)


def _action(action: str) -> str:
    """The action of an entry about a delivery is the kind of its evidence."""
    subject, _, kind = action.partition(".")
    return word(kind, "evidence") if subject == "delivery" else word(action, "action")


def _details(details: Mapping[str, object]) -> str:
    """The values stay as the journal has them."""
    named = ((word(name.replace("_", " "), "title"), as_text(value)) for name, value in details.items())
    return "; ".join(f"{name}: {value}" for name, value in named if value)


def _chosen(request: Request, kind: type[_Choice]) -> _Choice | None:
    if (status := request.query_params.get("status")) and status not in list(kind):
        raise Refusal("bad_request.unknown_state", states=list(kind))
    return kind(status) if status else None
