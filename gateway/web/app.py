"""The web application: its routes, and how refusals become answers."""

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse

from gateway.errors import REFUSALS, Refusal, describe
from gateway.exchange.inbound.mailroom import Mailroom
from gateway.home import Home
from gateway.web import api, soap

_STATUSES = {
    "unauthenticated": 401,
    "forbidden": 403,
    "unknown_document": 404,
    "no_signature": 404,
    "destroyed": 410,
    "blob_missing": 500,
    "blob_damaged": 500,
    "database_unavailable": 503,
}


def create_app(home: Home) -> FastAPI:
    app = FastAPI(title="edo-gateway", docs_url=None, redoc_url=None, openapi_url=None)
    app.state.home = home
    app.state.mailroom = Mailroom(home.acting_as("soap"))
    app.include_router(api.router)
    app.include_router(soap.router)
    app.get("/healthz")(lambda: {"status": "ok"})
    for kind in (*REFUSALS, RequestValidationError):
        app.add_exception_handler(kind, _refuse)
    return app


def _refuse(request: Request, error: Exception) -> JSONResponse:
    if isinstance(error, RequestValidationError):
        fault = error.errors()[0]
        error = Refusal("bad_request", f"{fault['loc'][-1]}: {fault['msg']}.")
    assert isinstance(error, REFUSALS)
    status = _STATUSES.get(error.code, 422)
    return JSONResponse({"error": describe(error)}, status, {"WWW-Authenticate": "Bearer"} if status == 401 else None)
