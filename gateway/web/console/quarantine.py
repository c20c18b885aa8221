"""Incoming messages that could not be used."""

from itertools import islice
from typing import Annotated, Literal

from fastapi import APIRouter, Form, Request, Response
from fastapi.responses import RedirectResponse

from gateway.operations import quarantine
from gateway.web.access import Operator, Staff, TheHome
from gateway.web.pages import render

router = APIRouter(prefix="/console", include_in_schema=False)


@router.get("/quarantine")
def quarantined(home: TheHome, caller: Staff, request: Request) -> Response:
    return render(request, "console/quarantine.html", messages=list(islice(quarantine.list_quarantine(home), 200)))


@router.post("/quarantine/{message_id}")
def settle_message(
    home: TheHome, caller: Operator, message_id: str, action: Annotated[Literal["replay", "dismiss"], Form()]
) -> Response:
    act = quarantine.replay if action == "replay" else quarantine.dismiss
    act(home.acting_as(caller.actor), message_id)
    return RedirectResponse("/console/quarantine", 303)
