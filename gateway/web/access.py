"""Who is asking, whether they may, and which documents exist for them. Every route names one of the rules here."""

import hmac
from typing import Annotated
from urllib.parse import unquote_to_bytes, urlsplit

from fastapi import Depends, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from starlette.datastructures import FormData

from gateway.auth.logins import caller_with_visit
from gateway.auth.tokens import ANONYMOUS, Access, Caller, caller_with_certificate, caller_with_token
from gateway.errors import Refusal
from gateway.home import Home
from gateway.language import word
from gateway.operations.uploads import MOST_FILES
from gateway.operations.visibility import require_reviewed

VISIT_COOKIE = "edo_visit"
_STAFF = (Access.OPERATOR, Access.AUDITOR, Access.SUBMITTER)
_Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]


def _home(request: Request) -> Home:
    home: Home = request.app.state.home
    return home


class Allow:
    def __init__(self, *accesses: Access) -> None:
        self.accesses = accesses

    async def __call__(self, request: Request, bearer: _Bearer) -> Caller:
        request.state.caller = caller = await run_in_threadpool(_identify, request, bearer)
        if caller.access in _STAFF and not request.app.state.admits_staff:
            raise Refusal("forbidden.outer_address")
        if caller.access not in self.accesses:
            if caller is ANONYMOUS:
                raise Refusal("unauthenticated")
            raise Refusal("forbidden", roles=[word(each, "access") for each in self.accesses])
        if request.method == "POST":
            await _refuse_forgery(request, caller if Access.ANONYMOUS not in self.accesses else ANONYMOUS)
        return caller


TheHome = Annotated[Home, Depends(_home)]
Anyone = Annotated[Caller, Depends(Allow(*Access))]
Known = Annotated[Caller, Depends(Allow(Access.PARTY, *_STAFF))]
SignedIn = Annotated[Caller, Depends(Allow(Access.PARTY, Access.AUDITOR, Access.OPERATOR))]
AParty = Annotated[Caller, Depends(Allow(Access.PARTY))]
Staff = Annotated[Caller, Depends(Allow(Access.OPERATOR, Access.AUDITOR))]
Operator = Annotated[Caller, Depends(Allow(Access.OPERATOR))]
Submitter = Annotated[Caller, Depends(Allow(Access.SUBMITTER, Access.OPERATOR))]


async def read_form(request: Request) -> FormData:
    """The body is read once, so the limits stand in one place. A preview has a few fields for each of its files."""
    return await request.form(max_files=MOST_FILES + 1, max_fields=10 * MOST_FILES)


def is_from_proxy(request: Request) -> bool:
    """An address alone would let any process on the proxy's machine speak for it."""
    http = _home(request).settings.http
    if not (http.proxy_secret and request.client and request.client.host in http.proxies):
        return False
    return _same(request.headers.get("X-EDO-Proxy-Secret", ""), http.proxy_secret.get_secret_value())


def client_address(request: Request) -> str:
    direct = request.client.host if request.client else ""
    return request.headers.get("X-Real-IP", direct) if is_from_proxy(request) else direct


def _identify(request: Request, bearer: HTTPAuthorizationCredentials | None) -> Caller:
    caller = _by_credential(request, bearer)
    if bearer or caller.party_code:
        require_reviewed(_home(request))
    return caller


def _by_credential(request: Request, bearer: HTTPAuthorizationCredentials | None) -> Caller:
    home = _home(request)
    if bearer:
        if caller := caller_with_token(home, bearer.credentials):
            return caller
        raise Refusal("unauthenticated.bad_token")
    if (secret := request.cookies.get(VISIT_COOKIE)) and (caller := caller_with_visit(home, secret)):
        # A cookie does not tell ports apart, so the console's also comes to the outer address.
        return caller if caller.party_code or request.app.state.admits_staff else ANONYMOUS
    if (certificate := request.headers.get("X-EDO-Client-Cert")) and is_from_proxy(request):
        return caller_with_certificate(home, unquote_to_bytes(certificate)) or ANONYMOUS
    return ANONYMOUS


async def _refuse_forgery(request: Request, caller: Caller) -> None:
    """A browser sends cookies and certificates by itself, so a form must prove that it came from our page."""
    origin, site_of = request.headers.get("Origin"), request.headers.get("Sec-Fetch-Site")
    own = request.headers.get("Host"), urlsplit(_home(request).settings.http.url or "//-").netloc
    is_foreign = site_of not in ("same-origin", "none") if site_of else origin and origin.partition("//")[2] not in own
    if is_foreign or (caller.csrf and not _same(str((await read_form(request)).get("csrf")), caller.csrf)):
        raise Refusal("forged_request")


def _same(given: str, expected: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), expected.encode())
