"""/public/verify: anyone may check a file against its signature. Nothing is stored, and nothing is fetched."""

import math
import threading

from fastapi import APIRouter, Depends, Request, Response

from gateway.errors import Refusal
from gateway.operations.verify import verify
from gateway.web.access import Anyone, TheHome, client_address
from gateway.web.forms import Posted, answer
from gateway.web.guard import PUBLIC_UPLOAD_MIB
from gateway.web.pages import render

router = APIRouter(prefix="/public/verify", include_in_schema=False)

PER_MINUTE = 20  # checks from one address
_at_work = threading.Semaphore(2)  # so that strangers cannot take every core from the sending


def _within_rate(request: Request) -> None:
    if wait := request.app.state.verify_rate.take(client_address(request)):
        raise Refusal("too_often", seconds=math.ceil(wait))


@router.get("")
def verify_page(caller: Anyone, request: Request) -> Response:
    return render(request, "verify.html", verdict=None, most_mib=PUBLIC_UPLOAD_MIB)


@router.post("", dependencies=[Depends(_within_rate)])
def check(home: TheHome, caller: Anyone, request: Request, typed: Posted) -> Response:
    def act() -> Response:
        file, signature = typed.file("file"), next(iter(typed.files("signature")), None)
        with _at_work:
            verdict = verify(home, file.whole(), signature.whole() if signature else None, public=True)
        return render(request, "verify.html", verdict=verdict, name=file.name, most_mib=PUBLIC_UPLOAD_MIB)

    return answer(request, typed, act, lambda: verify_page(caller, request))
