"""What keeps a queued delivery from being tried: a cause of its own, or a hold on its channel."""

from collections.abc import Mapping

from sqlmodel import Session, col, select

from gateway.messages import Sentence, stored_sentence
from gateway.store.tables.documents import ChannelHold, Delivery

HELD = "held"  # the `waiting_for` of a delivery whose relay refused the gateway itself
# The values of `alerted`, which are also the kinds of those alerts.
TOLD_WAITING, TOLD_AT_RISK = "delivery_waiting", "deadline_at_risk"


def held_channels(session: Session) -> dict[str, ChannelHold]:
    return {
        each.channel: each for each in session.exec(select(ChannelHold).where(col(ChannelHold.lifted_at).is_(None)))
    }


def why_waiting(delivery: Delivery, holds: Mapping[str, ChannelHold]) -> Sentence | None:
    if delivery.next_attempt_at is None:
        return None
    if (hold := holds.get(delivery.channel)) and delivery.waiting_for in (None, HELD):
        refusal = stored_sentence(hold.sentence, hold.detail)
        return Sentence("phrase.channel_held", channel=hold.channel, since=hold.since, refusal=refusal)
    # The first release kept the words themselves in `waiting_for`.
    return stored_sentence(delivery.waiting_reason, delivery.waiting_for) if delivery.waiting_for else None
