"""Raising alerts. The daemon mails them to the duty address."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

from sqlmodel import col, select

from gateway.clock import iso
from gateway.home import Home
from gateway.store.journal import Change
from gateway.store.tables.alerts import Alert


@dataclass(frozen=True)
class Notice:
    key: str  # kind:occasion; each is told once
    subject: str  # in Russian, as is the text
    text: str


def raise_alert(change: Change, notice: Notice) -> None:
    if not change.session.get(Alert, notice.key):
        alert = Alert(**asdict(notice), kind=notice.key.partition(":")[0], raised_at=change.now)
        change.record("alert.raised", notice.key, alert)


def raise_new(home: Home, notices: Iterable[Notice]) -> None:
    """For a periodic check, which stays a read when there is nothing new."""
    with home.reading() as session:
        new = [each for each in notices if not session.get(Alert, each.key)]
    if new:
        import structlog  # here, so that `edo send` need not load it

        with home.change() as change:
            for notice in new:
                raise_alert(change, notice)
                structlog.get_logger().warning("alert", key=notice.key)


def list_alerts(home: Home, most: int = 200) -> list[dict[str, Any]]:
    with home.reading() as session:
        rows = session.exec(select(Alert).order_by(col(Alert.raised_at).desc()).limit(most)).all()
    return [
        row.model_dump() | {"raised_at": iso(row.raised_at), "mailed_at": row.mailed_at and iso(row.mailed_at)}
        for row in rows
    ]
