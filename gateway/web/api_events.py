"""The event feed of the REST API."""

from typing import Annotated, Any

from fastapi import APIRouter, Query

from gateway.operations.events import events_after
from gateway.results import to_json
from gateway.web import api_models
from gateway.web.access import Known, TheHome

router = APIRouter(prefix="/api/v1/events", tags=["events"], responses={"4XX": {"model": api_models.Refused}})


@router.get("", response_model=api_models.Events)
def list_events(
    home: TheHome,
    caller: Known,
    after: Annotated[str, Query(max_length=64, description="`next` of the last answer. Empty at first.")] = "",
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
) -> Any:
    """What happened to the caller's documents, oldest first. Asking again with `next` misses and repeats nothing."""
    return to_json(events_after(home, caller, after, limit), "web")
