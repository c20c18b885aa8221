"""Holding a channel while its relay refuses the gateway itself.

A held channel tries one message now and then, called the probe. The first probe that the relay takes lifts the hold.
"""

from datetime import datetime, timedelta

from sqlmodel import Session, col, update

from gateway.alerts.raising import Notice, raise_alert
from gateway.channels import backoff
from gateway.channels.table import CHANNELS
from gateway.documents.stoppages import TOLD_WAITING, held_channels
from gateway.home import Home
from gateway.messages import Sentence
from gateway.settings import Settings
from gateway.store.journal import Change
from gateway.store.tables.documents import ChannelHold, Delivery

LONGEST_PAUSE = timedelta(minutes=5)
_SHORTEST_PAUSE = timedelta(seconds=1)


def hold_on(session: Session, channel: str) -> ChannelHold | None:
    hold = session.get(ChannelHold, channel)
    return hold if hold and not hold.lifted_at else None


def hold_channel(change: Change, settings: Settings, channel: str, refusal: Sentence) -> ChannelHold:
    """A channel that is already held only has its reason brought up to date, so the operator is told once."""
    if hold := hold_on(change.session, channel):
        hold.detail, hold.sentence = refusal.text(), refusal.to_stored()
        return hold
    hold = ChannelHold(
        channel=channel,
        since=change.now,
        detail=refusal.text(),
        sentence=refusal.to_stored(),
        tries=1,
        next_try_at=change.now + _pause(settings, channel, 1),
    )
    if lifted := change.session.get(ChannelHold, channel):
        hold = lifted.sqlmodel_update(hold.model_dump())
    change.record("channel.held", channel, hold, reason=hold.detail)
    text = (
        f"Почтовый сервер отказывает самому шлюзу.\nПричина: {refusal.in_russian()}\n"
        "Документы остаются в очереди. Отправка возобновится сама, когда причина будет устранена."
    )
    raise_alert(change, Notice(f"channel_held:{channel}:{change.now.isoformat()}", f"Канал {channel} остановлен", text))
    return hold


def lift_hold(change: Change, channel: str) -> None:
    """The time that the channel was held does not count towards giving up on any delivery."""
    if hold := hold_on(change.session, channel):
        hold.lifted_at = change.now
        change.record("channel.released", channel, hold)
        queued = (col(Delivery.channel) == channel) & col(Delivery.next_attempt_at).is_not(None)
        failing = queued & col(Delivery.failing_since).is_not(None)
        change.session.exec(update(Delivery).where(failing).values(failing_since=None))
        # The hold's alert told of these, so they raise no other while the queue drains.
        behind = queued & col(Delivery.alerted).is_(None)
        change.session.exec(update(Delivery).where(behind).values(alerted=TOLD_WAITING))


def is_probe_due(hold: ChannelHold, now: datetime) -> bool:
    """A time further ahead than the longest pause means that the clock was set back."""
    return not now < hold.next_try_at <= now + LONGEST_PAUSE


def claim_probe(home: Home, channel: str) -> bool:
    """Whether it is time for a probe. Of all the couriers that ask at once, only one hears yes."""
    with home.change() as change:
        hold = hold_on(change.session, channel)
        if hold is None or not is_probe_due(hold, change.now):
            return False
        hold.tries += 1
        hold.next_try_at = change.now + _pause(home.settings, channel, hold.tries)
    return True


def probe_now(change: Change, channel: str | None = None) -> None:
    """Cut the pause short, on one channel or on all."""
    for hold in held_channels(change.session).values():
        if channel in (None, hold.channel):
            hold.next_try_at = change.now


def _pause(settings: Settings, channel: str, tries: int) -> timedelta:
    return min(max(backoff.pause(CHANNELS[channel].settings(settings), tries), _SHORTEST_PAUSE), LONGEST_PAUSE)
