"""Loading a year's production calendar: the upload, the days that change, and the confirmation."""

from io import BytesIO

from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse

from gateway.operations.applying_once import outcome_of
from gateway.operations.calendar import LARGEST_FILE_MIB, show_year
from gateway.operations.uploaded_calendar import apply_calendar, preview_calendar
from gateway.operations.uploads import Upload, UploadSet
from gateway.web.access import Operator, Staff, TheHome
from gateway.web.forms import Posted, answer
from gateway.web.pages import render
from gateway.web.previews import applied, shown_or

router = APIRouter(prefix="/console/calendar-import", include_in_schema=False)


@router.get("")
def upload_page(home: TheHome, caller: Staff, request: Request) -> Response:
    years = [show_year(home, home.clock.today().year + ahead) for ahead in (0, 1)]
    return render(request, "console/calendar_upload.html", years=years, most_mib=LARGEST_FILE_MIB)


@router.post("")
def upload(home: TheHome, caller: Operator, request: Request, typed: Posted) -> Response:
    def act() -> Response:
        file = typed.file("file")
        limited = Upload(file.name, BytesIO(file.whole(LARGEST_FILE_MIB)))
        files = UploadSet.keep(home.acting_as(caller.actor), [limited])
        return RedirectResponse(f"{router.prefix}/{files.id}", 303)

    return answer(request, typed, act, lambda: upload_page(home, caller, request))


@router.get("/{upload_id}")
def preview_page(home: TheHome, caller: Operator, request: Request, upload_id: str) -> Response:
    files = UploadSet(home.acting_as(caller.actor), upload_id)
    if outcome := outcome_of(files):
        return applied(request, outcome, "/console/calendar")

    def show() -> Response:
        preview = preview_calendar(home, files)
        return render(request, "console/calendar_preview.html", filename=files.names[0], preview=preview)

    return shown_or(request, show, lambda: upload_page(home, caller, request))


@router.post("/{upload_id}")
def confirm(home: TheHome, caller: Operator, request: Request, upload_id: str, typed: Posted) -> Response:
    def act() -> Response:
        operator = home.acting_as(caller.actor)
        return applied(request, apply_calendar(operator, UploadSet(operator, upload_id)), "/console/calendar")

    return answer(request, typed, act, lambda: upload_page(home, caller, request))
