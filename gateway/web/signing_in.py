"""Signing in and out, and changing one's own password."""

import math
import re
from typing import Annotated

import structlog
from fastapi import APIRouter, Form, Request, Response
from fastapi.responses import PlainTextResponse, RedirectResponse

from gateway.auth import logins
from gateway.auth.tokens import ANONYMOUS
from gateway.errors import Refusal
from gateway.language import tr
from gateway.operations import access
from gateway.rates import RateLimit
from gateway.web.access import VISIT_COOKIE, Anyone, SignedIn, TheHome, client_address
from gateway.web.forms import Posted, answer, finished
from gateway.web.pages import render, set_cookie

router = APIRouter(include_in_schema=False)
_Field = Annotated[str, Form(max_length=1000)]
_OWN_PATH = re.compile(r"/(private|console|public|nreport)\b[!-~]*")
log = structlog.get_logger()


class Throttle:
    """Failures in a quarter of an hour. One address cannot lock a login out for everyone else."""

    def __init__(self) -> None:
        self._limits = [RateLimit(most, 15 * 60) for most in (5, 50, 100)]

    def attempt(self, name: str, address: str) -> float:
        """The seconds to wait; or 0, and the attempt counts as a failure until `succeeded`."""
        counted = list(zip(self._limits, ((name, address), address, name), strict=True))
        for index, (limit, key) in enumerate(counted):
            if wait := limit.take(key):
                for earlier, its_key in counted[:index]:
                    earlier.give_back(its_key)
                return wait
        return 0

    def succeeded(self, name: str, address: str) -> None:
        for limit, key in zip(self._limits, ((name, address), address, name), strict=True):
            limit.give_back(key)


@router.get("/auth")
def sign_in_page(caller: Anyone, request: Request) -> Response:
    return render(request, "sign_in.html", next="/private/", fault=None)


@router.post("/auth")
def sign_in(
    home: TheHome,
    caller: Anyone,
    request: Request,
    partcode: _Field = "",
    username: _Field = "",
    password: _Field = "",
    following: Annotated[str, Form(alias="next")] = "",
) -> Response:
    """Our form sends `next`; a script does not, and gets a plain answer."""
    name, address, throttle = logins.login_name(partcode, username), client_address(request), request.app.state.throttle
    target = following if _OWN_PATH.fullmatch(following) else "/private/"
    request.state.typed = {"partcode": partcode, "username": username}
    if wait := throttle.attempt(name, address):
        response: Response = render(request, "sign_in.html", 429, next=target, fault="throttled")
        response.headers["Retry-After"] = str(math.ceil(wait))
        return response
    if (secret := logins.sign_in(home, name, password, staff_too=request.app.state.admits_staff)) is None:
        log.warning("sign_in_failed", address=address)  # not the name: people type passwords there
        return render(request, "sign_in.html", 401, next=target, fault="wrong_password")
    throttle.succeeded(name, address)
    if "/" not in name and not target.startswith("/console"):
        target = "/console/"
    response = RedirectResponse(target, 303) if following else PlainTextResponse("OK\n")
    set_cookie(request, response, VISIT_COOKIE, secret)
    return response


@router.post("/auth/leave")
def sign_out(home: TheHome, caller: SignedIn, request: Request) -> Response:
    logins.sign_out(home, request.cookies.get(VISIT_COOKIE, ""))
    response = RedirectResponse("/public/", 303)
    set_cookie(request, response, VISIT_COOKIE, "", seconds=0)
    return response


@router.get("/auth/password")
def password_page(caller: SignedIn, request: Request) -> Response:
    return render(request, "password.html", shortest=logins.PASSWORD_LENGTHS[0])


@router.post("/auth/password")
def change_password(home: TheHome, caller: SignedIn, request: Request, typed: Posted) -> Response:
    def act() -> Response:
        if not (name := caller.login):
            raise Refusal("bad_request.no_login")
        if typed.exact("new") != typed.exact("again"):
            raise Refusal("bad_value.passwords_differ")
        address, throttle = client_address(request), request.app.state.throttle
        if wait := throttle.attempt(name, address):
            raise Refusal("too_often", seconds=math.ceil(wait))
        access.change_own_password(home.acting_as(caller.actor), name, typed.exact("current"), typed.exact("new"))
        throttle.succeeded(name, address)
        request.state.caller = ANONYMOUS
        following = "/private/" if caller.party_code else "/console/"
        return finished(request, following, lines=[tr("Your password is changed. Sign in with the new one.")])

    return answer(request, typed, act, lambda: password_page(caller, request))
