"""The console: for operators, and read-only for auditors."""

import calendar
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from itertools import islice
from tempfile import TemporaryFile
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Form, Request, Response
from fastapi.responses import RedirectResponse
from sqlmodel import func, select

from formcatalog.columns import COLUMNS, as_cells
from formcatalog.dates import Period, parse_date, parse_period
from gateway.archive.holds import list_holds
from gateway.archive.pack import write_pack
from gateway.archive.retention import Question, Retention, retention_summary
from gateway.deadlines.obligations import Selection, obligations
from gateway.documents import descriptions
from gateway.documents.search import Search, find, page
from gateway.operations import quarantine, retrying
from gateway.operations.forms import form_history
from gateway.operations.status import overview
from gateway.operations.zips import Download
from gateway.registry.catalog import StoredCatalog
from gateway.registry.schedule import load_schedule
from gateway.store.files import chunks_of
from gateway.store.ids import day_of
from gateway.store.tables.documents import Delivery, Document, State
from gateway.text import printable
from gateway.web import charts
from gateway.web.access import Operator, Staff, TheHome
from gateway.web.downloads import as_attachment
from gateway.web.filters import After, Filters
from gateway.web.pages import render

router = APIRouter(prefix="/console", include_in_schema=False)
ROWS = 50
_CHART_DAYS = 31
_Reason = Annotated[str, Form()]


@router.get("/")
def today(home: TheHome, caller: Staff, request: Request) -> Response:
    return render(request, "console/today.html", overview=overview(home), today=home.clock.today())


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


@router.get("/documents")
def list_documents(home: TheHome, caller: Staff, search: Filters, request: Request, after: After = "") -> Response:
    last = search.until or home.clock.today()
    days = [last - timedelta(days=back) for back in reversed(range(_CHART_DAYS))]
    by_day = (
        select(func.substr(Document.id, 1, 8).label("day"), Delivery.state, func.count())
        .select_from(Document)
        .join(Delivery)
    )
    charted = replace(search, since=max(days[0], search.since or days[0]), until=last)
    with home.reading() as session:
        counts = [
            (day_of(day), state, count)
            for day, state, count in session.exec(charted.restrict(by_day).group_by("day", Delivery.state))
        ]
        found = page(session, search, ROWS + 1, after)
    following = found[ROWS - 1][0].id if len(found) > ROWS else None
    return render(
        request,
        "console/documents.html",
        chart=charts.by_day(days, counts),
        found=found[:ROWS],
        following=following,
        states=State,
    )


@router.get("/documents/{document_id}")
def timeline(home: TheHome, caller: Staff, request: Request, document_id: str) -> Response:
    with home.reading() as session:
        document, delivery = found = find(session, document_id)
        retention = Retention(session, home.settings, home.clock.today())
        (view,), standing = descriptions.describe(session, [found]), retention.standings([found])[document.id]
    return render(
        request,
        "console/document.html",
        document=document,
        delivery=delivery,
        view=view,
        form=retention.forms[document.revision],
        standing=standing,
        may_retry=retrying.may_retry(document, delivery),
    )


@router.post("/documents/{document_id}/retry")
def retry(home: TheHome, caller: Operator, document_id: str, reason: _Reason = "") -> Response:
    view = retrying.retry(home.acting_as(caller.actor), document_id, reason)
    return RedirectResponse(f"/console/documents/{view.id}", 303)


@router.get("/documents/{document_id}/pack")
def evidence_pack(home: TheHome, caller: Staff, document_id: str) -> Response:
    spool = TemporaryFile(dir=home.path)  # noqa: SIM115  # the download closes it
    write_pack(home, document_id, spool)
    size = spool.tell()
    spool.seek(0)

    def chunks() -> Iterator[bytes]:
        with spool:
            yield from chunks_of(spool)

    return as_attachment(Download(f"{document_id}.zip", "application/zip", size, chunks()))


@router.get("/catalog")
def catalog(home: TheHome, caller: Staff, request: Request, on: str = "") -> Response:
    day = parse_date(on) if on else home.clock.today()
    with home.reading() as session:
        return render(request, "console/catalog.html", forms=StoredCatalog(session).forms(day), day=day)


@router.get("/catalog/{code}")
def form_history(home: TheHome, caller: Staff, request: Request, code: str, on: str = "") -> Response:
    day = parse_date(on) if on else home.clock.today()
    with home.reading() as session:
        revisions, form = form_history(home, printable(code)), StoredCatalog(session).in_force(code, day)
    return render(
        request,
        "console/form.html",
        code=code,
        day=day,
        cells=form and as_cells(form),
        revisions=revisions,
        titles={name: column.titles[0] for name, column in COLUMNS.items()},
    )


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


@router.get("/quarantine")
def quarantined(home: TheHome, caller: Staff, request: Request) -> Response:
    return render(request, "console/quarantine.html", messages=list(islice(quarantine.list_quarantine(home), 200)))


@router.post("/quarantine/{message_id}")
def settle_message(
    home: TheHome, caller: Operator, message_id: str, action: Annotated[Literal["replay", "dismiss"], Form()]
) -> Response:
    act = quarantine.replay if action == "replay" else quarantine.dismiss
    act(home.acting_as(caller.actor), message_id)
    return RedirectResponse("/console/quarantine", 303)
