"""Raising alerts. The daemon mails them to the duty address."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass

from gateway.home import Home
from gateway.store.journal import Change
from gateway.store.tables.alerts import Alert


@dataclass(frozen=True)
class Notice:
    key: str  # "kind:occasion". An alert with the same key is never raised twice.
    subject: str  # in Russian, as is the text
    text: str


def raise_alert(change: Change, notice: Notice) -> None:
    if not change.session.get(Alert, notice.key):
        alert = Alert(**asdict(notice), kind=notice.key.partition(":")[0], raised_at=change.now)
        change.record("alert.raised", notice.key, alert)


def raise_new(home: Home, notices: Iterable[Notice]) -> None:
    """Raises those that are new. When none is, it writes nothing, so a periodic check takes no write lock."""
    with home.reading() as session:
        new = [each for each in notices if not session.get(Alert, each.key)]
    if new:
        import structlog  # here, so that `edo send` need not load it

        with home.change() as change:
            for notice in new:
                raise_alert(change, notice)
                structlog.get_logger().warning("alert", key=notice.key)
