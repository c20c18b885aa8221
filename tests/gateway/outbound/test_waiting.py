"""Held channels, and what the operator hears of documents that wait."""

import pytest

from gateway.errors import Refusal
from gateway.outbound.alert_mail import AlertMail
from gateway.outbound.waiting import watch_waiting
from tests.support.courier import carry
from tests.support.gateway import ENCRYPTED, TO_CFR

DENIED = "554 5.7.1 <edo@severgen.example>: Relay access denied"


def deny(relay, address="edo@severgen.example"):
    """Returns the replies that are left, to count the attempts by."""
    relay.rcpt_replies[address] = [DENIED] * 100
    return relay.rcpt_replies[address]


def watch(gateway):
    with gateway.home() as home:
        watch_waiting(home)
    return gateway.edo("alerts")


def test_a_held_channel_keeps_its_queue_alerts_once_and_resumes_by_itself(gateway, relay, clock):
    documents, left = [gateway.send() for _ in range(3)], deny(relay)
    for pause in (0, 0, 100, 100):  # the second round comes too soon for a probe
        clock.advance(hours=pause)
        carry(gateway)
    (alert,) = watch(gateway)
    assert 100 - len(left) == 3 and alert["kind"] == "channel_held" and "Relay access denied" in alert["text"]
    assert all("Relay access denied" in each["waiting"] for each in gateway.edo("queue", "list"))
    left.clear()
    clock.advance(minutes=6)
    carry(gateway)
    assert watch(gateway) == [alert]
    carry(gateway)
    assert [gateway.state(each) for each in documents] == ["sent"] * 3


def test_the_time_of_a_hold_does_not_count_towards_giving_up(gateway, relay, clock):
    relay.data_replies = ["451 later"]
    deferred = gateway.send(to="VOLGSBYT")
    carry(gateway)
    gateway.send()
    left = deny(relay)
    carry(gateway)
    left.clear()
    for _ in range(3):  # the deferred one is the first probe; then the other lifts the hold
        clock.advance(hours=100)
        relay.rcpt_replies["edo@volgsbyt.example"] = ["451 later"]
        carry(gateway)
    assert (gateway.state(deferred), len(relay.received)) == ("queued", 1)


def test_a_refusal_of_one_recipient_does_not_hold_the_others_for_ever(gateway, relay, clock):
    refused, other = gateway.send(), gateway.send(to="VOLGSBYT")
    deny(relay)
    for _ in range(4):
        carry(gateway)
        clock.advance(minutes=6)
    assert (gateway.state(refused), gateway.state(other), gateway.alerts()) == ("queued", "sent", ["channel_held"])
    clock.advance(hours=1)
    assert refused in watch(gateway)[0]["subject"]


def test_a_lost_key_is_told_at_once_and_once_for_all_its_documents(gateway, clock):
    clock.set("2027-01-12 12:10")
    first, _ = gateway.send(), gateway.send()
    for key in (gateway.path / "keys").iterdir():
        key.unlink()
    carry(gateway)
    (alert,) = gateway.edo("alerts")
    assert first in alert["text"] and "keys/" in alert["text"]


def test_a_deferred_document_is_told_of_after_an_hour_and_sooner_near_its_deadline(gateway, relay, clock):
    clock.set("2027-01-15 12:00")
    relay.data_replies = ["451 greylisted"] * 2
    undated, urgent = gateway.send(ENCRYPTED), gateway.send(TO_CFR, "--period", "2026-12")
    carry(gateway)
    told = []
    for minutes in (4, 2, 60, 120):
        clock.advance(minutes=minutes)
        told.append([each["subject"].split()[-1] for each in watch(gateway) if "451 greylisted" in each["text"]])
    assert told == [[], [urgent], [undated, urgent], [undated, urgent]]


def test_a_document_that_was_told_of_is_told_of_again_when_its_deadline_nears(gateway, clock):
    clock.set("2027-01-11 12:00")
    gateway.edo("queue", "pause")
    gateway.send(TO_CFR, "--period", "2026-12")
    for moment in ("2027-01-11 14:00", "2027-01-13 23:00", "2027-01-14 00:10", "2027-01-15 00:10"):
        clock.set(moment)
        alerts = watch(gateway)
    assert [(each["kind"], each["raised_at"][:10]) for each in alerts] == [
        ("deadline_at_risk", "2027-01-14"),
        ("delivery_waiting", "2027-01-11"),
    ]


def test_a_relay_that_refused_an_alert_is_not_asked_again_at_once(gateway, relay):
    gateway.configure("alerts", to="duty@ats.example")
    gateway.send()
    left = deny(relay, "duty@ats.example")
    deny(relay)
    carry(gateway)
    with gateway.home() as home:
        mail = AlertMail(home)
        with pytest.raises(Refusal, match="Relay access denied"):
            mail()
        mail()
    assert len(left) == 99
