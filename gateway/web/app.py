"""The web application: its routes, and how refusals become answers."""

from collections.abc import AsyncIterator
from importlib.metadata import version
from importlib.resources import files
from typing import Any
from urllib.parse import quote

import structlog
from fastapi import APIRouter, Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from gateway.errors import Refusal, as_refusals
from gateway.home import Home
from gateway.inbound.receiver import Receiver
from gateway.language import current_language, tr
from gateway.messages import Sentence, verbatim
from gateway.rates import RateLimit
from gateway.results import to_json
from gateway.web import (
    api,
    api_events,
    console,
    hand_in,
    monitoring,
    public_verify,
    receipts,
    sections,
    signing_in,
    soap,
)
from gateway.web.access import Anyone
from gateway.web.guard import Guard
from gateway.web.pages import render
from gateway.web.statuses import status_of

_statics = APIRouter(include_in_schema=False)


@_statics.get("/site.css")
def stylesheet(caller: Anyone) -> Response:
    return _joined(".css", "text/css")


@_statics.get("/site.js")
def script(caller: Anyone) -> Response:
    return _joined(".js", "text/javascript")


def _joined(ending: str, media_type: str) -> Response:
    """The files of one kind as one answer: site.css, and then those of single subjects."""
    parts = [each for each in (files("gateway") / "templates" / "site").iterdir() if each.name.endswith(ending)]
    parts.sort(key=lambda each: (not each.name.startswith("site."), each.name))
    content = b"\n".join(each.read_bytes() for each in parts)
    return Response(content, media_type=media_type, headers={"Cache-Control": "max-age=3600"})


@_statics.get("/openapi.json")
def description(caller: Anyone, request: Request) -> Any:
    return request.app.openapi()


def create_app(home: Home, *, admits_staff: bool = True) -> FastAPI:
    """Without `admits_staff` it is the outer half of a split site: no console, no metrics, no staff tokens."""
    app = FastAPI(
        dependencies=[Depends(_as_refusals, scope="function")],
        title="edo-gateway",
        version=version("edo-gateway"),
        docs_url=None,
        redoc_url=None,
        openapi_url=None,
    )
    app.state.home, app.state.admits_staff = home, admits_staff
    app.state.receiver, app.state.throttle = Receiver(home.acting_as("soap")), signing_in.Throttle()
    app.state.hand_in_rate = RateLimit(hand_in.PER_MINUTE, 60)
    app.state.verify_rate = RateLimit(public_verify.PER_MINUTE, 60)
    outer = [
        _statics,
        api.router,
        api_events.router,
        soap.router,
        hand_in.router,
        public_verify.router,
        sections.router,
        receipts.router,
        signing_in.router,
        monitoring.health,
    ]
    app.state.routers = [*outer, *console.routers(), monitoring.metrics] if admits_staff else outer
    for router in app.state.routers:
        app.include_router(router)
    for kind in (Refusal, RequestValidationError, HTTPException, ClientDisconnect):
        app.add_exception_handler(kind, _refuse)
    app.add_middleware(Guard, settings=home.settings)
    return app


async def _as_refusals() -> AsyncIterator[None]:
    with as_refusals():
        yield


def _refuse(request: Request, error: Exception) -> Response:
    refusal = _as_refusal(error)
    status = status_of(refusal)
    if status >= 500 and refusal.code != "under_review":  # the cause names our own hosts and paths
        structlog.get_logger().error(refusal.code, detail=refusal.message)
        refusal = Refusal.because(refusal.code, Sentence("phrase.see_the_log"))
    if request.url.path.startswith("/api/"):
        return JSONResponse(
            {"error": to_json(refusal, "web")}, status, {"WWW-Authenticate": "Bearer"} if status == 401 else None
        )
    if status == 401:
        wanted = quote(request.url.path) + f"?{request.url.query}" * bool(request.url.query)
        return render(request, "sign_in.html", 401, next=wanted if request.method == "GET" else "", fault=None)
    if request.path_params and refusal.code in ("unknown_party", "unknown_form"):
        status = 404  # it is the address that names them, and not a field
    return render(request, "error.html", status, refusal=refusal)


def _as_refusal(error: Exception) -> Refusal:
    if isinstance(error, Refusal):
        return error
    if isinstance(error, RequestValidationError):
        fault = error.errors()[0]
        cause = fault["msg"] if current_language() == "en" else tr("the value is missing or cannot be used")
        return Refusal("bad_request.invalid", name=fault["loc"][-1], cause=cause)
    if isinstance(error, HTTPException):
        code, words = {
            404: ("not_found", tr("There is nothing at this address.")),
            405: ("wrong_method", tr("This address does not take such a request.")),
            413: ("too_large", error.detail),
        }.get(error.status_code, ("bad_request", error.detail))
        return Refusal.because(code, verbatim(words))
    return Refusal("bad_request.cut_off")
