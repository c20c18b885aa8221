"""Raising alerts. The daemon mails them to the duty address."""

from collections.abc import Collection
from typing import Any

from sqlmodel import Session, col, select

from gateway.clock import iso
from gateway.home import Home
from gateway.store.journal import Change
from gateway.store.tables.alerts import Alert


def raise_alert(change: Change, key: str, subject: str, text: str) -> bool:
    """Raise an alert, in Russian, unless one with this `kind:occasion` key ever was. Returns whether it is new."""
    if change.session.get(Alert, key):
        return False
    alert = Alert(key=key, kind=key.partition(":")[0], subject=subject, text=text, raised_at=change.now)
    change.record("alert.raised", key, alert)
    return True


def not_yet_raised(session: Session, keys: Collection[str]) -> set[str]:
    """Lets a periodic check stay a read when there is nothing new."""
    return set(keys) - set(session.exec(select(Alert.key).where(col(Alert.key).in_(keys))))


def list_alerts(home: Home, most: int = 200) -> list[dict[str, Any]]:
    with home.reading() as session:
        rows = session.exec(select(Alert).order_by(col(Alert.raised_at).desc()).limit(most)).all()
    return [
        row.model_dump() | {"raised_at": iso(row.raised_at), "mailed_at": row.mailed_at and iso(row.mailed_at)}
        for row in rows
    ]
