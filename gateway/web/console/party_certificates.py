"""Adding and retiring a party's certificates."""

from fastapi import APIRouter, Request, Response

from gateway.clock import moscow_date
from gateway.language import tr
from gateway.operations.parties import show_party, update_party
from gateway.operations.party_details import check_certificate
from gateway.pki.certificates import pick
from gateway.registry.parties import PartyEdit
from gateway.web.access import Operator, Staff, TheHome
from gateway.web.console.parties import party_page, saved_address
from gateway.web.forms import Posted, answer, confirmation, finished
from gateway.web.pages import render
from gateway.web.previews import chosen_certificate, seen_certificate

router = APIRouter(prefix="/console/parties/{party_code}/certificates", include_in_schema=False)


@router.post("")
def show_or_add(home: TheHome, caller: Operator, request: Request, party_code: str, typed: Posted) -> Response:
    def act() -> Response:
        party = show_party(home, party_code)
        if seen := seen_certificate(typed):
            done = update_party(home.acting_as(caller.actor), party.code, PartyEdit(add_certificates=[seen]))
            return finished(request, saved_address(party.code), done.warnings)
        check = check_certificate(home, chosen_certificate(typed), party)
        return render(request, "console/certificate.html", party=party, check=check)

    return answer(request, typed, act, lambda: party_page(home, caller, request, party_code))


@router.get("/retire")
def retire_question(home: TheHome, caller: Staff, request: Request, party_code: str, certificate: str) -> Response:
    party = show_party(home, party_code)
    held = {each.summary.fingerprint: each for each in party.certificates}
    chosen = held.pop(pick(held, certificate))
    lines = [
        f"{party.name} ({party.code})",
        tr("«{name}», valid until {day}.", name=chosen.summary.subject, day=moscow_date(chosen.summary.not_after)),
        tr("Nothing more will be encrypted to it, and what is signed with it will no longer count as this party's."),
    ]
    if not any(each.status == "valid" for each in held.values()):
        lines.append(tr("The party has no other valid certificate, so forms that are encrypted cannot go to it."))
    return confirmation(request, tr("Retire the certificate"), lines, f"/console/parties/{party.code}")


@router.post("/retire")
def retire(home: TheHome, caller: Operator, request: Request, party_code: str, certificate: str) -> Response:
    done = update_party(home.acting_as(caller.actor), party_code, PartyEdit(retire_certificates=[certificate]))
    return finished(request, saved_address(done.result.code), done.warnings)
