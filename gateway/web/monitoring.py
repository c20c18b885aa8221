"""The routes for monitoring. They use none of the site's threads, so they answer even when those are all stuck."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, TypeVar

from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import JSONResponse, PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST

from gateway.auth.tokens import ANONYMOUS, Access, Caller
from gateway.operations.readiness import READY, Readiness
from gateway.web.access import Allow
from gateway.web.metrics import metrics_text
from gateway.web.single_flight import SingleFlight

_T = TypeVar("_T")
READY_SECONDS = 3.0  # leaves a busy machine two more, of the five that we promise
METRICS_SECONDS = 25.0
health = APIRouter(include_in_schema=False)
metrics = APIRouter(include_in_schema=False)


class _AllowUnasked(Allow):
    """Admits everyone without looking up who they are, which would need the database."""

    async def __call__(self) -> Caller:  # type: ignore[override]
        return ANONYMOUS


_Anyone = Annotated[Caller, Depends(_AllowUnasked(*Access))]


@health.get("/healthz")
async def alive(caller: _Anyone) -> dict[str, str]:
    return {"status": "ok"}


@health.get("/readyz")
async def ready(request: Request, caller: _Anyone) -> Response:
    readiness = _kept(request, "readiness", lambda: Readiness(request.app.state.home))
    try:
        status = await _flight(request, "ready_flight", readiness.check, READY_SECONDS).result()
    except TimeoutError:
        status = readiness.suspect
    return JSONResponse({"status": status}, 200 if status == READY else 503)


@metrics.get("/metrics")
async def scrape(request: Request, caller: _Anyone) -> Response:
    flight = _flight(request, "metrics_flight", partial(metrics_text, request.app.state.home), METRICS_SECONDS)
    try:
        return Response(await flight.result(), media_type=CONTENT_TYPE_LATEST)
    except TimeoutError:
        return PlainTextResponse("database_unavailable", 503)


def _flight(request: Request, name: str, work: Callable[[], _T], seconds: float) -> SingleFlight[_T]:
    return _kept(request, name, lambda: SingleFlight(work, wait_seconds=seconds, stuck_seconds=5 * seconds))


def _kept(request: Request, name: str, make: Callable[[], _T]) -> _T:
    """The application's one object of that name, made at the first request."""
    state: Any = request.app.state
    if not hasattr(state, name):
        setattr(state, name, make())
    kept: _T = getattr(state, name)
    return kept
