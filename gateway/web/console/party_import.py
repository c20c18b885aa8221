"""Importing parties from a table: the upload, the preview, and the confirmation."""

import math
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import RedirectResponse

from gateway.operations.applying_once import outcome_of
from gateway.operations.uploaded_parties import apply_parties, imported_parties, preview_parties
from gateway.operations.uploads import MOST_FILES, UploadSet
from gateway.web.access import Operator, Staff, TheHome
from gateway.web.forms import Posted, answer
from gateway.web.guard import CONSOLE_UPLOAD_MIB
from gateway.web.pages import render
from gateway.web.previews import applied, shown_or

router = APIRouter(prefix="/console/parties-import", include_in_schema=False)

ROWS = 200


@router.get("")
def upload_page(caller: Staff, request: Request) -> Response:
    return render(request, "console/party_upload.html", most_files=MOST_FILES, most_mib=CONSOLE_UPLOAD_MIB)


@router.post("")
def upload(home: TheHome, caller: Operator, request: Request, typed: Posted) -> Response:
    def act() -> Response:
        files = UploadSet.keep(home.acting_as(caller.actor), [typed.file("table"), *typed.files("certificates")])
        return RedirectResponse(f"{router.prefix}/{files.id}", 303)

    return answer(request, typed, act, lambda: upload_page(caller, request))


@router.get("/{upload_id}")
def preview_page(
    home: TheHome, caller: Operator, request: Request, upload_id: str, page: Annotated[int, Query(ge=1)] = 1
) -> Response:
    files = UploadSet(home.acting_as(caller.actor), upload_id)
    if outcome := outcome_of(files):
        return applied(request, outcome, "/console/parties")

    def show() -> Response:
        preview = preview_parties(home, files)
        codes = [*preview.changed, *preview.added]
        return render(
            request,
            "console/party_preview.html",
            filename=files.names[0],
            preview=preview,
            rows=imported_parties(home, preview, codes[(page - 1) * ROWS : page * ROWS]),
            page=page,
            last_page=math.ceil(len(codes) / ROWS),
        )

    return shown_or(request, show, lambda: upload_page(caller, request))


@router.post("/{upload_id}")
def confirm(home: TheHome, caller: Operator, request: Request, upload_id: str, typed: Posted) -> Response:
    operator = home.acting_as(caller.actor)

    def act() -> Response:
        return applied(request, apply_parties(operator, UploadSet(operator, upload_id)), "/console/parties")

    return answer(request, typed, act, lambda: upload_page(caller, request))
