"""The switch that stops all sending. Accepting, receiving and the site go on."""

from sqlmodel import Session

from gateway.store.journal import Change
from gateway.store.tables.markers import Marker

_NAME = "paused"
IS_PAUSED = f"EXISTS (SELECT 1 FROM marker WHERE name = '{_NAME}' AND value <> '')"  # in SQL


def pause_reason(session: Session) -> str | None:
    marker = session.get(Marker, _NAME)
    return (marker.value or None) if marker else None


def set_pause(change: Change, reason: str | None, action: str | None = None) -> None:
    marker = change.session.get(Marker, _NAME) or Marker(name=_NAME, value="")
    marker.value = reason or ""
    change.record(action or ("queue.paused" if reason else "queue.resumed"), "queue", marker)
