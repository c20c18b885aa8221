"""The list of parties, and adding, changing and disabling one.

Any word may be a party's code, so the addresses that name no party lie beside /console/parties/ and not under it.
"""

import math
import re
from dataclasses import replace
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from gateway.home import Home
from gateway.language import tr, word
from gateway.operations import parties
from gateway.operations.party_details import check_certificate, party_details
from gateway.operations.roles import known_roles, list_roles
from gateway.registry.parties import PartyEdit
from gateway.web.access import Operator, Staff, TheHome
from gateway.web.forms import Posted, Typed, answer, confirmation, finished
from gateway.web.pages import render
from gateway.web.previews import chosen_certificate, seen_certificate
from signing.pki.certificates import Certificate
from signing.suites.gost.parameters import CIPHERS, DEFAULT_CIPHER

router = APIRouter(prefix="/console", include_in_schema=False)

ROWS = 50


@router.get("/parties")
def party_list(
    home: TheHome, caller: Staff, request: Request, q: str = "", page: Annotated[int, Query(ge=1)] = 1
) -> Response:
    codes = parties.find_parties(home, q)
    last_page = math.ceil(len(codes) / ROWS)
    page = min(page, max(last_page, 1))
    return render(
        request,
        "console/parties.html",
        parties=parties.show_parties(home, codes[(page - 1) * ROWS : page * ROWS]),
        count=len(codes),
        roles=known_roles(home),
        page=page,
        last_page=last_page,
    )


@router.get("/parties-add")
def new_party_page(home: TheHome, caller: Staff, request: Request) -> Response:
    return _new_party_form(home, request, None)


@router.post("/parties-add")
def add_party(home: TheHome, caller: Operator, request: Request, typed: Posted) -> Response:
    def act() -> Response:
        if typed.files("certificate"):
            request.state.typed = typed
            return _new_party_form(home, request, chosen_certificate(typed))
        seen = seen_certificate(typed)
        edit = replace(_edit(typed), add_certificates=[seen] if seen else [])
        done = parties.add_party(home.acting_as(caller.actor), typed["code"], typed["role"], edit)
        return finished(request, saved_address(done.result.code), done.warnings)

    return answer(request, typed, act, lambda: _new_party_form(home, request, seen_certificate(typed)))


@router.get("/parties/{party_code}")
def party_page(home: TheHome, caller: Staff, request: Request, party_code: str) -> Response:
    details = party_details(home, party_code)
    return render(
        request,
        "console/party.html",
        details=details,
        party=details.party,
        roles=known_roles(home),
        cipher_options=[(each, word(each, "cipher")) for each in CIPHERS],
        cipher=details.party.cipher or DEFAULT_CIPHER,
    )


@router.post("/parties/{party_code}")
def edit_party(home: TheHome, caller: Operator, request: Request, party_code: str, typed: Posted) -> Response:
    def act() -> Response:
        is_new_cipher = typed["cipher"] not in ("", parties.show_party(home, party_code).cipher or DEFAULT_CIPHER)
        edit = replace(_edit(typed), cipher=typed["cipher"] if is_new_cipher else None)
        done = parties.update_party(home.acting_as(caller.actor), party_code, edit)
        return finished(request, saved_address(done.result.code), done.warnings)

    return answer(request, typed, act, lambda: party_page(home, caller, request, party_code))


@router.get("/parties/{party_code}/disable")
def disable_question(home: TheHome, caller: Staff, request: Request, party_code: str) -> Response:
    details = party_details(home, party_code)
    lines = [
        f"{details.party.name} ({details.party.code})",
        tr("New documents for this party will be refused, and nobody will be able to sign in to its section."),
        tr("Queued documents that will be held back: {count}.", count=details.queued),
        tr("Its documents stay in the archive, and you can enable it again."),
    ]
    return confirmation(request, tr("Disable the party"), lines, f"/console/parties/{details.party.code}")


@router.post("/parties/{party_code}/disable")
def disable_party(home: TheHome, caller: Operator, request: Request, party_code: str) -> Response:
    done = parties.disable_party(home.acting_as(caller.actor), party_code)
    return finished(request, f"/console/parties/{done.result.code}", done.warnings)


@router.post("/parties/{party_code}/enable")
def enable_party(home: TheHome, caller: Operator, request: Request, party_code: str) -> Response:
    done = parties.update_party(home.acting_as(caller.actor), party_code, PartyEdit(active=True))
    return finished(request, saved_address(done.result.code), done.warnings)


def saved_address(code: str) -> str:
    return f"/console/parties/{code}?saved=1"


def _new_party_form(home: Home, request: Request, certificate: Certificate | None) -> Response:
    check = check_certificate(home, certificate) if certificate else None
    roles = [(each.code, each.titles[0]) for each in list_roles(home)]
    return render(request, "console/new_party.html", role_options=roles, check=check)


def _edit(typed: Typed) -> PartyEdit:
    """A field that was left empty is cleared. One that was not sent stays as it is."""
    return PartyEdit(
        name=typed["name"],
        emails=re.findall(r"[^\s,;]+", typed["emails"]) if "emails" in typed else None,
        soap_url=typed["soap_url"] if "soap_url" in typed else None,  # noqa: SIM401  # it is not a dict
    )
