"""The regulator's amendment: the upload, its differences, and the confirmation."""

from urllib.parse import urlencode

from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse

from formcatalog.dates import parse_date
from gateway.operations.applying_once import outcome_of
from gateway.operations.form_cells import Wording
from gateway.operations.uploaded_amendment import AmendmentPreview, apply_amendment, preview_amendment
from gateway.operations.uploads import UploadSet
from gateway.web.access import Operator, Staff, TheHome
from gateway.web.console.form_edits import effective
from gateway.web.forms import Posted, answer
from gateway.web.guard import CONSOLE_UPLOAD_MIB
from gateway.web.pages import render
from gateway.web.previews import applied, shown_or

router = APIRouter(prefix="/console/catalog-import", include_in_schema=False)


@router.get("")
def upload_page(caller: Staff, request: Request) -> Response:
    return render(request, "console/amendment_upload.html", most_mib=CONSOLE_UPLOAD_MIB)


@router.post("")
def upload(home: TheHome, caller: Operator, request: Request, typed: Posted) -> Response:
    def act() -> Response:
        files = UploadSet.keep(home.acting_as(caller.actor), [typed.file("file")])
        return _to_preview(files.id, typed["since"])

    return answer(request, typed, act, lambda: upload_page(caller, request))


@router.get("/{upload_id}")
def preview_page(home: TheHome, caller: Operator, request: Request, upload_id: str, since: str = "") -> Response:
    files = UploadSet(home.acting_as(caller.actor), upload_id)
    if outcome := outcome_of(files):
        return applied(request, outcome, "/console/catalog")

    def page(preview: AmendmentPreview | None) -> Response:
        return render(
            request,
            "console/amendment.html",
            filename=files.names[0],
            preview=preview,
            today=home.clock.today(),
            wording=Wording(home),
        )

    def show() -> Response:
        return page(preview_amendment(home, files, parse_date(since) if since else None))

    return shown_or(request, show, lambda: page(None))


@router.post("/{upload_id}")
def confirm(home: TheHome, caller: Operator, request: Request, upload_id: str, typed: Posted) -> Response:
    def act() -> Response:
        if "compare" in typed:
            return _to_preview(upload_id, typed["since"])
        operator, when = home.acting_as(caller.actor), effective(typed)
        outcome = apply_amendment(operator, UploadSet(operator, upload_id), typed["shown"], when)
        return applied(request, outcome, f"/console/catalog?on={when.since}")

    return answer(request, typed, act, lambda: preview_page(home, caller, request, upload_id, typed["since"]))


def _to_preview(upload_id: str, since: str) -> Response:
    return RedirectResponse(f"{router.prefix}/{upload_id}?{urlencode({'since': since})}", 303)
