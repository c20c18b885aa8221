"""What a sending proved stays proved, and what answers one sending does not touch another."""

import pytest
from sqlmodel import select

from gateway.documents.receipts import Receipt
from gateway.documents.sendings import sendings_of
from gateway.inbound.confirmation import judge_receipt
from gateway.store.tables.documents import Delivery
from tests.support.courier import carry, report
from tests.support.gateway import TO_CFR, holder


@pytest.fixture
def sent(gateway, clock):
    """On 12 January, for a deadline on the 18th. The clock then stands on the 20th."""
    clock.set("2027-01-12 12:00")
    document_id = gateway.send(TO_CFR, "--period", "2026-12")
    carry(gateway)
    clock.set("2027-01-20 12:00")
    return document_id


def status(gateway):
    return gateway.edo("audit", "deadlines", "--form", TO_CFR, "--period", "2026-12")[0]["status"]


def states(gateway, document_id):
    delivery = gateway.delivery(document_id)
    return delivery["state"], [each["state"] for each in delivery["sendings"]]


def reject(gateway, document_id, name="first", **origin):
    receipt = Receipt(document_id, gateway.edo("show", document_id)["sha256"], "Не тот месяц")
    signers = [holder("rsa", "CFR").certificate]
    with gateway.home() as home, home.change() as change:
        judge_receipt(change, "1", receipt, sha256=name, signers=signers, fault=None, **origin)


def send_again(gateway, document_id):
    gateway.edo("retry", document_id)
    carry(gateway)


def test_a_refused_retry_leaves_the_deadline_met(gateway, relay, sent):
    relay.data_replies = ["554 5.6.0 too many parts"]
    send_again(gateway, sent)
    assert (states(gateway, sent), status(gateway)) == (("failed", ["sent", "failed"]), "met")
    gateway.edo("retry", sent)
    assert "already went out" in gateway.edo("cancel", sent)["warnings"][0] and status(gateway) == "met"


def test_a_late_bounce_voids_only_the_sending_that_it_quotes(gateway, sent):
    send_again(gateway, sent)
    report(gateway, sent, 0, "bounce")
    assert (states(gateway, sent), status(gateway)) == (("sent", ["failed", "sent"]), "met_late")


def test_a_late_report_of_delivery_does_not_call_off_a_retry(gateway, sent):
    gateway.edo("retry", sent)
    report(gateway, sent, 0, "delivered")
    assert states(gateway, sent) == ("queued", ["delivered"])


def test_a_bounce_stops_counting_when_the_address_turns_out_to_be_an_alias(gateway, sent):
    report(gateway, sent, 0, "bounce")
    assert status(gateway) == "overdue"
    report(gateway, sent, 0, "report", expanded=True)
    assert (gateway.state(sent), status(gateway)) == ("sent", "met")


def test_a_rejection_made_before_the_retry_does_not_reject_it(gateway, clock, sent):
    made_at = clock.now()
    clock.advance(minutes=1)
    send_again(gateway, sent)
    reject(gateway, sent, issued_at=made_at)
    assert (states(gateway, sent), gateway.alerts()) == (("sent", ["rejected", "sent"]), ["receipt"])
    reject(gateway, sent, "second", issued_at=clock.now())
    assert states(gateway, sent) == ("rejected", ["rejected", "rejected"])


def test_a_rejection_that_comes_again_after_a_retry_is_only_told_of(gateway, sent):
    reject(gateway, sent)
    send_again(gateway, sent)
    reject(gateway, sent), reject(gateway, sent)
    assert (gateway.state(sent), gateway.alerts()) == ("sent", ["receipt", "delivery_rejected"])


def test_a_receipt_that_names_its_message_outranks_its_clock(gateway, clock, sent):
    slow_clock = clock.now()
    clock.advance(minutes=10)
    send_again(gateway, sent)
    reject(gateway, sent, issued_at=slow_clock, in_reply_to=gateway.delivery(sent)["sendings"][1]["message_id"])
    assert states(gateway, sent) == ("rejected", ["sent", "rejected"])


class TestSealedAnewForAnotherAddress:
    """One address takes the message and the other is changed, so there are two sendings with no retry between them."""

    @pytest.fixture
    def sent_twice(self, gateway, relay, clock):
        clock.set("2027-01-12 12:00")
        document_id = gateway.send(TO_CFR, "--period", "2026-12")
        relay.rcpt_replies = {"busy@cfr.example": ["452 full"]}
        for other in ("busy@cfr.example", "new@cfr.example"):
            gateway.edo("party", "update", "CFR", "--email", "a@cfr.example", "--email", other)
            carry(gateway)
            clock.advance(hours=1)
        clock.set("2027-01-20 12:00")
        return document_id

    @pytest.mark.parametrize("answered", [0, 1])
    def test_a_rejection_of_either_rejects_both(self, gateway, sent_twice, answered):
        reject(gateway, sent_twice, in_reply_to=gateway.delivery(sent_twice)["sendings"][answered]["message_id"])
        assert (states(gateway, sent_twice), status(gateway)) == (("rejected", ["rejected", "rejected"]), "overdue")

    def test_a_retry_after_the_rejection_does_not_revive_the_other(self, gateway, sent_twice):
        reject(gateway, sent_twice)
        send_again(gateway, sent_twice)
        assert status(gateway) == "met_late"

    def test_a_rejection_of_a_retry_leaves_both_standing(self, gateway, sent_twice):
        send_again(gateway, sent_twice)
        reject(gateway, sent_twice)
        assert (states(gateway, sent_twice), status(gateway)) == (("rejected", ["sent", "sent", "rejected"]), "met")


def test_evidence_of_the_first_release_is_sorted_into_sendings(gateway, sent):
    """That release named no sending, and raised no alert for a bounce of an earlier message."""
    report(gateway, sent, 0, "bounce")
    send_again(gateway, sent)
    report(gateway, sent, 0, "bounce")
    gateway.edo("retry", sent), gateway.edo("cancel", sent)
    gateway.sql("UPDATE evidence SET sending_id = NULL")
    gateway.sql("DELETE FROM alert WHERE kind = 'bounce'")
    gateway.sql("UPDATE delivery SET out_at = NULL")
    with gateway.home() as home, home.reading() as session:
        found = sendings_of(session, session.exec(select(Delivery)).one())
    assert [each.state for each in found] == ["failed", "sent"] and status(gateway) == "met_late"
