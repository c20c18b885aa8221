"""Sending files: the upload, the preview, and the confirmation."""

from dataclasses import fields

from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse

from gateway.documents.descriptions import show
from gateway.errors import Refusal
from gateway.operations import batches
from gateway.operations.batch_rows import Fields
from gateway.operations.names import forms_in_force, party_names
from gateway.operations.uploads import MOST_FILES
from gateway.web.access import Operator, Staff, TheHome
from gateway.web.forms import Posted, Typed, answer
from gateway.web.pages import render

router = APIRouter(prefix="/console/send", include_in_schema=False)


@router.get("")
def upload_page(home: TheHome, caller: Staff, request: Request, replaces: str = "") -> Response:
    """With `replaces`, it is the page for a correction of that document."""
    return render(
        request,
        "console/upload.html",
        forms=forms_in_force(home, ours_only=True),
        earlier=show(home, replaces) if replaces else None,
        most_files=MOST_FILES,
        most_mib=home.settings.http.max_upload_mib,
    )


@router.post("")
def upload(home: TheHome, caller: Operator, request: Request, typed: Posted) -> Response:
    def act() -> Response:
        manifest = next(iter(typed.files("manifest")), None)
        operator = home.acting_as(caller.actor)
        batch = batches.start_batch(operator, typed.files("files"), manifest, _fields(typed), unzip="unzip" in typed)
        return RedirectResponse(f"/console/send/{batch}", 303)

    return answer(request, typed, act, lambda: upload_page(home, caller, request, typed["replaces"]))


@router.get("/{upload_id}")
def preview_page(home: TheHome, caller: Operator, request: Request, upload_id: str) -> Response:
    preview = batches.preview_batch(home.acting_as(caller.actor), upload_id)
    codes = (each.ready.party if each.ready else each.row.fields.to for each in preview.lines)
    return render(
        request,
        "console/preview.html",
        preview=preview,
        forms=forms_in_force(home, ours_only=True),
        names=party_names(home, codes),
    )


@router.post("/{upload_id}")
def correct_or_send(home: TheHome, caller: Operator, request: Request, upload_id: str, typed: Posted) -> Response:
    def act() -> Response:
        operator = home.acting_as(caller.actor)
        corrections = {number: _fields(typed, f"{number}.") for number in _numbers(typed, "row")}
        has_changed = batches.correct_batch(operator, upload_id, corrections)
        if typed["action"] == "send":
            if has_changed:  # the operator has not seen what these rows would now do
                raise Refusal("bad_request.batch_changed")
            batches.send_batch(operator, upload_id, _numbers(typed, "ready"))
        return RedirectResponse(f"/console/send/{upload_id}", 303) if "quietly" not in typed else Response()

    return answer(request, typed, act, lambda: preview_page(home, caller, request, upload_id))


def _fields(typed: Typed, prefix: str = "") -> Fields:
    ticks = {name: prefix + name in typed for name in ("force", "skip")}
    return Fields(**{each.name: typed[prefix + each.name] for each in fields(Fields)} | ticks)  # type: ignore[arg-type]


def _numbers(typed: Typed, name: str) -> list[int]:
    return [int(each) for each in typed.all(name) if each.isdecimal() and len(each) < 6]
