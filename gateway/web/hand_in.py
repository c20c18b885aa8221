"""The page by which a party hands in a signed document, and gets our receipt."""

import math

from fastapi import APIRouter, Request, Response

from gateway.errors import Refusal
from gateway.operations.handed_in import latest_from, receipt_for
from gateway.operations.names import forms_in_force
from gateway.operations.receiving import hand_in
from gateway.web.access import AParty, TheHome
from gateway.web.downloads import as_attachment
from gateway.web.forms import Posted, answer
from gateway.web.pages import render

router = APIRouter(prefix="/private", include_in_schema=False)

MOST_FILES = 50
PER_MINUTE = 30  # uploads by one party


@router.get("/send")
def hand_in_page(home: TheHome, caller: AParty, request: Request) -> Response:
    forms = [each for each in forms_in_force(home).values() if each.recipient == home.settings.gateway.role]
    handled = getattr(request.state, "handled", None)
    return render(
        request, "hand_in.html", forms=forms, found=latest_from(home, caller.party_code or ""), handled=handled
    )


@router.post("/send")
def take(home: TheHome, caller: AParty, request: Request, typed: Posted) -> Response:
    def act() -> Response:
        if wait := request.app.state.hand_in_rate.take(caller.party_code):
            raise Refusal("too_often", seconds=math.ceil(wait))
        if not 0 < len(uploads := typed.files("files")) <= MOST_FILES:
            raise (
                Refusal("too_large.many_uploads", limit=MOST_FILES)
                if uploads
                else Refusal("bad_request.no_file_chosen")
            )
        files = [(each.name, b"".join(each.content)) for each in uploads]
        keys = request.app.state.receiver.private_keys
        request.state.handled = hand_in(
            home.acting_as(caller.actor), caller.party_code or "", files, typed["form"] or None, keys
        ).handled
        return hand_in_page(home, caller, request)

    return answer(request, typed, act, lambda: hand_in_page(home, caller, request))


@router.get("/receipt")
def our_receipt(home: TheHome, caller: AParty, document: str) -> Response:
    return as_attachment(receipt_for(home, caller.party_code or "", document))
