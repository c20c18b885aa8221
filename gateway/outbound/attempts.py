"""What the outcome of one attempt does to its delivery."""

from datetime import timedelta
from typing import Any

from formcatalog.terms import parse_term
from gateway.channels import backoff
from gateway.channels.base import Outcome, Result
from gateway.channels.table import CHANNELS
from gateway.clock import moscow_date
from gateway.documents.evidence import record_evidence
from gateway.documents.stoppages import HELD
from gateway.messages import Sentence
from gateway.outbound import holds, waiting
from gateway.outbound.job import Job
from gateway.settings import CarrierSettings, Settings
from gateway.store.journal import Change
from gateway.store.tables.documents import Delivery, State

MAX_CRASHES = 3
_REFUSED_ALONE = "refused"  # a `waiting_for`


def record_outcome(change: Change, settings: Settings, delivery: Delivery, job: Job, outcome: Outcome) -> None:
    """`delivery` is the row as it stands in `change`. The operator may have acted since `job` was read."""
    if job.is_probe and outcome.result is Result.SENT:
        holds.lift_hold(change, delivery.channel)
    elif job.is_probe and outcome.result is Result.FAILED:  # that says nothing of the hold, so try another
        holds.probe_now(change, delivery.channel)
    was_retried = delivery.queued_at != job.delivery.queued_at
    if outcome.result is Result.WAITING:
        waiting.wait_for_operator(change, delivery, outcome.sentence)
    elif outcome.result is Result.HELD:
        _hold(change, settings, delivery, outcome.sentence)
    elif outcome.result is Result.PUBLISHED:
        if delivery.next_attempt_at and not was_retried:
            _publish(change, delivery, job, outcome)
    elif was_retried:  # this attempt belongs to an earlier sending, and does not move the delivery
        if outcome.result is Result.SENT:
            delivery.out_at = delivery.out_at or change.now
        record_evidence(change, delivery, outcome.result, outcome.sentence, **_facts(job, outcome))
    else:
        _settle(change, CHANNELS[delivery.channel].settings(settings), delivery, job, outcome)


def _hold(change: Change, settings: Settings, delivery: Delivery, refusal: Sentence) -> None:
    """If others have got through since this delivery was last refused, the refusal is its own, and it waits alone."""
    if delivery.waiting_for not in (HELD, _REFUSED_ALONE) or holds.hold_on(change.session, delivery.channel):
        hold = holds.hold_channel(change, settings, delivery.channel, refusal)
        waiting.put_aside(change, delivery, HELD, refusal, hold.next_try_at)
    elif waiting.put_aside(change, delivery, _REFUSED_ALONE, refusal, change.now + holds.LONGEST_PAUSE):
        delivery.alerted = None  # the hold's alert no longer speaks for it


def _publish(change: Change, delivery: Delivery, job: Job, outcome: Outcome) -> None:
    delivery.attempts += 1
    delivery.out_at = delivery.out_at or change.now
    if job.form.site_access:
        delivery.on_site_until = parse_term(job.form.site_access).last_day(moscow_date(change.now))
    delivery.leave_queue()
    record_evidence(change, delivery, Result.PUBLISHED, outcome.sentence, to=State.PUBLISHED)


def _settle(change: Change, retry: CarrierSettings, delivery: Delivery, job: Job, outcome: Outcome) -> None:
    delivery.attempts += 1
    delivery.crashes += outcome.result is Result.CRASHED
    delivery.settled_addresses = [*delivery.settled_addresses, *outcome.accepted, *outcome.refused]
    delivery.dead_addresses = sorted({*delivery.dead_addresses, *outcome.refused})
    kind, sentence = outcome.result, outcome.sentence
    if not (outcome.unfinished and delivery.next_attempt_at):
        delivery.leave_queue()
    elif last_words := _giving_up(change, retry, delivery, job, sentence):
        kind, sentence = Result.SENT if kind is Result.SENT else Result.FAILED, last_words
        delivery.leave_queue()
    else:
        delivery.next_attempt_at = change.now + backoff.pause(retry, delivery.attempts)
        delivery.failing_since = delivery.failing_since or change.now
        delivery.waiting_for = delivery.waiting_reason = None
    # One good address is enough. A bounce can come before the relay's answer is written down.
    reached_nobody = set(delivery.settled_addresses) <= set(delivery.dead_addresses)
    state = None
    if kind is Result.SENT and not (outcome.accepted and reached_nobody):
        state, delivery.out_at = State.SENT, delivery.out_at or change.now
    elif kind in (Result.SENT, Result.FAILED) and reached_nobody and not delivery.next_attempt_at:
        state = State.FAILED
    record_evidence(change, delivery, kind, sentence, to=state, **_facts(job, outcome))


def _giving_up(change: Change, retry: CarrierSettings, delivery: Delivery, job: Job, last: Sentence) -> Sentence | None:
    if delivery.crashes >= MAX_CRASHES:
        return Sentence("evidence.parked", crashes=delivery.crashes, last=last)
    since, patience = delivery.failing_since, timedelta(hours=retry.retry_give_up_hours)
    if since and change.now - since >= patience and not job.is_probe:
        return Sentence("evidence.gave_up", attempts=delivery.attempts, last=last)
    return None


def _facts(job: Job, outcome: Outcome) -> dict[str, Any]:
    message = job.copy if job.copy and job.copy.token else None
    facts = {
        "sending_id": message and message.id,
        "accepted": outcome.accepted,
        "refused": outcome.refused,
        "message_id": message and message.message_id,
        "reply": outcome.sentence.values.get("words") or outcome.sentence.values.get("reply"),
    }
    return {name: value if isinstance(value, list | tuple) else str(value) for name, value in facts.items() if value}
