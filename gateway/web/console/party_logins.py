"""Issuing, resetting and disabling the logins of a party.

Each route looks the party up first, because to the operations a blank code means a login of our own staff.
"""

from fastapi import APIRouter, Request, Response

from gateway.auth.tokens import Access
from gateway.language import tr
from gateway.operations import access
from gateway.operations.parties import PartyView, show_party
from gateway.web.access import Operator, Staff, TheHome
from gateway.web.console.parties import party_page, saved_address
from gateway.web.forms import Posted, answer, confirmation, finished
from gateway.web.pages import render

router = APIRouter(prefix="/console/parties/{party_code}/logins", include_in_schema=False)


@router.post("")
def issue(home: TheHome, caller: Operator, request: Request, party_code: str, typed: Posted) -> Response:
    def act() -> Response:
        party = show_party(home, party_code)
        made = access.add_login(home.acting_as(caller.actor), party.code, typed["username"], Access.PARTY)
        return render(request, "console/new_password.html", party=party, made=made, site=home.settings.http.url)

    return answer(request, typed, act, lambda: party_page(home, caller, request, party_code))


@router.get("/reset")
def reset_question(home: TheHome, caller: Staff, request: Request, party_code: str, login: str) -> Response:
    consequence = tr("The present password will stop working, and whoever uses this login will be signed out.")
    return _question(request, tr("Give a new password"), show_party(home, party_code), login, consequence)


@router.post("/reset")
def reset(home: TheHome, caller: Operator, request: Request, party_code: str, login: str) -> Response:
    party = show_party(home, party_code)
    made = access.reset_login(home.acting_as(caller.actor), party.code, login)
    return render(request, "console/new_password.html", party=party, made=made, site=home.settings.http.url)


@router.get("/disable")
def disable_question(home: TheHome, caller: Staff, request: Request, party_code: str, login: str) -> Response:
    consequence = tr("Whoever uses this login will be signed out. A new password enables it again.")
    return _question(request, tr("Disable the login"), show_party(home, party_code), login, consequence)


@router.post("/disable")
def disable(home: TheHome, caller: Operator, request: Request, party_code: str, login: str) -> Response:
    party = show_party(home, party_code)
    access.disable_login(home.acting_as(caller.actor), party.code, login)
    return finished(request, saved_address(party.code))


def _question(request: Request, title: str, party: PartyView, login: str, consequence: str) -> Response:
    whose = tr("The login {login} of {name} ({party}).", login=login, name=party.name, party=party.code)
    return confirmation(request, title, [whose, consequence], f"/console/parties/{party.code}")
