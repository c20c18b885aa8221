"""The list of documents, and the page of one."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from tempfile import TemporaryFile
from typing import Annotated

from fastapi import APIRouter, Form, Request, Response
from fastapi.responses import RedirectResponse
from sqlmodel import func, select

from gateway.archive.pack import write_pack
from gateway.archive.retention import Retention
from gateway.documents import descriptions
from gateway.documents.search import find, page
from gateway.operations import retrying
from gateway.operations.zips import Download
from gateway.store.files import chunks_of
from gateway.store.ids import day_of
from gateway.store.tables.documents import Delivery, Document, State
from gateway.web import charts
from gateway.web.access import Operator, Staff, TheHome
from gateway.web.downloads import as_attachment
from gateway.web.filters import After, Filters
from gateway.web.pages import render

router = APIRouter(prefix="/console", include_in_schema=False)

ROWS = 50


_CHART_DAYS = 31


_Reason = Annotated[str, Form()]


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
