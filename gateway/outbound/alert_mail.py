"""Mailing alerts to the duty address."""

import time

from sqlmodel import col, select

from gateway.channels import backoff
from gateway.channels.base import Parcel, Result
from gateway.channels.mail import Relay
from gateway.documents.letter import Letter
from gateway.errors import Refusal
from gateway.home import Home
from gateway.outbound.holds import LONGEST_PAUSE
from gateway.store.tables.alerts import Alert
from signing.mail import mime

_AT_A_TIME = 500
_DIGEST_FROM = 20  # a relay's outage can fail thousands of deliveries; they go in one letter


class AlertMail:
    """A periodic task. After a refusal it waits before it asks the relay again, as a held channel does."""

    def __init__(self, home: Home) -> None:
        self._home = home
        self._refusals = 0
        self._not_before = 0.0

    def __call__(self) -> None:
        if time.monotonic() < self._not_before:
            return
        try:
            _mail_alerts(self._home)
        except Refusal:
            self._refusals += 1
            pause = min(backoff.pause(self._home.settings.mail, self._refusals), LONGEST_PAUSE)
            self._not_before = time.monotonic() + pause.total_seconds()
            raise
        self._refusals = 0


def _mail_alerts(home: Home) -> None:
    """An alert stays unmailed, and is tried again, until the relay has taken it."""
    settings, addresses = home.settings.mail, home.settings.alerts.addresses
    if not (addresses and settings.host and settings.sender):
        return
    with home.reading() as session:
        query = select(Alert).where(col(Alert.mailed_at).is_(None)).order_by(col(Alert.raised_at))
        waiting = list(session.exec(query.limit(_AT_A_TIME)))
    relay = Relay(settings)
    try:
        for alerts in [waiting] if len(waiting) >= _DIGEST_FROM else [[each] for each in waiting]:
            subject = alerts[0].subject if len(alerts) == 1 else f"Оповещений СЭД: {len(alerts)}"
            letter = Letter(settings.sender, addresses, subject, home.clock.now(), {"Auto-Submitted": "auto-generated"})
            text = mime.text_part("\n\n".join(f"{each.subject}\n{each.text}" for each in alerts) + "\n")
            outcome = relay.send(Parcel(letter.compose([text]), settings.sender, addresses))
            if outcome.result is not Result.SENT:
                raise Refusal("alert_not_mailed", cause=outcome.sentence)
            _mark_mailed(home, alerts)
    finally:
        relay.rest()


def _mark_mailed(home: Home, alerts: list[Alert]) -> None:
    with home.change() as change:
        for row in (change.session.get_one(Alert, each.key) for each in alerts):
            row.mailed_at = change.now
            change.record("alert.mailed", row.key, row)
