"""Listing the alerts that were raised."""

from dataclasses import dataclass
from datetime import datetime

from sqlmodel import col, select

from gateway.home import Home
from gateway.store.tables.alerts import Alert


@dataclass(frozen=True)
class AlertView:
    key: str
    kind: str
    subject: str
    text: str
    raised_at: datetime
    mailed_at: datetime | None


def list_alerts(home: Home, most: int = 200) -> list[AlertView]:
    """Newest first."""
    with home.reading() as session:
        rows = session.exec(select(Alert).order_by(col(Alert.raised_at).desc()).limit(most))
        return [AlertView(row.key, row.kind, row.subject, row.text, row.raised_at, row.mailed_at) for row in rows]
