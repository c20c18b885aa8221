"""Incoming messages that could not be used: the list, the page of one, and the steps that mend it."""

import math
from collections.abc import Sequence
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from gateway.errors import Refusal
from gateway.inbound.results import Handled
from gateway.language import tr
from gateway.messages import Sentence
from gateway.operations import quarantine
from gateway.operations import quarantine_mending as mending
from gateway.operations.names import party_names
from gateway.operations.parties import find_parties, show_parties, show_party
from gateway.operations.party_details import check_certificate
from gateway.operations.roles import known_roles
from gateway.operations.zips import Download
from gateway.pki.certificates import summarise
from gateway.text import one_line
from gateway.web.access import Operator, Staff, TheHome
from gateway.web.downloads import as_attachment
from gateway.web.forms import Posted, answer, confirmation, finished
from gateway.web.pages import render

router = APIRouter(prefix="/console/quarantine", include_in_schema=False)

ROWS = 50
_MOST_OFFERED = 10


@router.get("")
def quarantined(home: TheHome, caller: Staff, request: Request, page: Annotated[int, Query(ge=1)] = 1) -> Response:
    count = mending.quarantine_size(home)
    last_page = math.ceil(count / ROWS)
    page = min(page, max(last_page, 1))
    messages = mending.part_of_quarantine(home, (page - 1) * ROWS, ROWS)
    return render(request, "console/quarantine.html", messages=messages, count=count, page=page, last_page=last_page)


@router.get("/{message_id}")
def message_page(home: TheHome, caller: Staff, request: Request, message_id: str) -> Response:
    held = quarantine.show_message(home, message_id)
    message, has_strangers = held.message, any(each.signers and not each.parties for each in held.parts)
    return render(
        request,
        "console/message.html",
        message=message,
        attached=[each for each in held.parts if each.kind not in ("text", "mail") or each.reason or each.parties],
        text=mending.message_text(home, message),
        names=party_names(home, (code for each in held.parts for code in each.parties)),
        signers=list(map(summarise, mending.unknown_signers(home, message))) if has_strangers else [],
        forms=mending.forms_it_could_be(home, message) if message.code in mending.FORM_FAULTS else None,
    )


@router.post("/{message_id}")
def settle_message(home: TheHome, caller: Operator, request: Request, message_id: str, typed: Posted) -> Response:
    def act() -> Response:
        operator = home.acting_as(caller.actor)
        if typed["action"] == "replay":
            return _replayed(request, quarantine.replay(operator, message_id, typed["form"] or None))
        if typed["action"] != "dismiss":
            raise Refusal("bad_request.unknown_action")
        quarantine.dismiss(operator, message_id, typed["reason"])
        return finished(request, router.prefix)

    return answer(request, typed, act, lambda: message_page(home, caller, request, message_id))


@router.get("/{message_id}/message.eml")
def save_message(home: TheHome, caller: Staff, message_id: str) -> Response:
    chunks = quarantine.raw_message(home, message_id)
    return as_attachment(Download(f"{message_id}.eml", "application/octet-stream", None, chunks))


@router.get("/{message_id}/dismiss")
def dismiss_question(home: TheHome, caller: Staff, request: Request, message_id: str) -> Response:
    message = mending.find_message(home, message_id)
    lines = [
        tr("«{subject}», from {sender}.", subject=message.subject or "—", sender=message.from_ or "—"),
        tr("This one message leaves the quarantine, and can no longer be replayed. Its sender is not told."),
    ]
    return confirmation(request, tr("Dismiss the message"), lines, f"{router.prefix}/{message.id}", reason="required")


@router.post("/{message_id}/dismiss")
def dismiss(home: TheHome, caller: Operator, request: Request, message_id: str, typed: Posted) -> Response:
    def act() -> Response:
        quarantine.dismiss(home.acting_as(caller.actor), message_id, one_line(typed["reason"], "reason"))
        return finished(request, router.prefix)

    return answer(request, typed, act, lambda: dismiss_question(home, caller, request, message_id))


@router.get("/{message_id}/signer")
def signer_page(
    home: TheHome, caller: Staff, request: Request, message_id: str, certificate: str, q: str = "", party: str = ""
) -> Response:
    """The person first finds the party, and then confirms. The search starts from the ИНН in the certificate."""
    message = mending.find_message(home, message_id)
    signer, chosen = mending.signer_of(home, message, certificate), show_party(home, party) if party else None
    search = q or (signer.inn or "").removeprefix("00")
    codes = [] if chosen else find_parties(home, search)
    return render(
        request,
        "console/signer.html",
        message=message,
        check=check_certificate(home, signer, chosen),
        chosen=chosen,
        search=search,
        offered=show_parties(home, codes[:_MOST_OFFERED]),
        count=len(codes),
        roles=known_roles(home),
    )


@router.post("/{message_id}/signer")
def register_signer(
    home: TheHome, caller: Operator, request: Request, message_id: str, certificate: str, party: str, typed: Posted
) -> Response:
    def act() -> Response:
        message = mending.find_message(home, message_id)
        done = mending.register_and_replay(home.acting_as(caller.actor), message, certificate, party)
        return _replayed(request, done.result, done.warnings)

    return answer(request, typed, act, lambda: signer_page(home, caller, request, message_id, certificate, "", party))


def _replayed(request: Request, handled: Handled, warnings: Sequence[Sentence] = ()) -> Response:
    following = f"{router.prefix}/{handled.message.id}?replayed=1"
    return finished(request, following, [*warnings, *mending.remarks_on(handled)])
