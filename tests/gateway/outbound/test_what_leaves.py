"""Changes that the operator makes while documents are on their way."""

import threading

import pytest

from gateway.channels.site import Site
from gateway.operations import keys, trust
from gateway.operations.parties import update_party
from gateway.outbound.accept import accept, accept_many
from gateway.outbound.seal import Sealer
from gateway.outbound.submission import Submission
from gateway.registry.parties import PartyEdit
from signing.mail import smime
from tests.support import pki
from tests.support.courier import carry, header, report
from tests.support.gateway import ENCRYPTED, PRIVATE, TO_CFR, authority, holder


def edit(home, **facts):
    update_party(home, "SEVERGEN", PartyEdit(**facts))


def revoke(home, name):
    trust.add_trust_file(home, "ca.crl", pki.crl(authority("rsa").root, holder("rsa", name)))


def fingerprint(name):
    return holder("rsa", name).certificate.fingerprint


CHANGES = {
    "disabled": lambda home: edit(home, active=False),
    "certificate retired": lambda home: edit(home, retire_certificates=[fingerprint("SEVERGEN")]),
    "certificate revoked": lambda home: revoke(home, "SEVERGEN"),
    "our key retired": lambda home: keys.retire_key(home, fingerprint("ATS")),
    "our key revoked": lambda home: revoke(home, "ATS"),
}


def while_the_first_leaves(gateway, relay, act):
    def once():
        if len(relay.offered) == 1:
            with gateway.home() as home:
                act(home)

    relay.before_reply = once


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_stops_the_rest_of_the_batch(gateway, relay, change):
    _, second = gateway.send(), gateway.send()
    while_the_first_leaves(gateway, relay, CHANGES[change])
    carry(gateway)
    assert len(relay.offered) == 1 and gateway.delivery(second)["waiting"]
    assert gateway.alerts() == ["delivery_waiting"]


def after_sealing(monkeypatch, act):
    seal = Sealer.seal
    monkeypatch.setattr(Sealer, "seal", lambda sealer, job: (seal(sealer, job), act())[0])


def test_a_message_that_is_cancelled_while_it_is_sealed_leaves_no_file(gateway, relay, monkeypatch):
    document = gateway.send()
    after_sealing(monkeypatch, lambda: gateway.edo("cancel", document))
    carry(gateway)
    assert (relay.offered, len(gateway.stored_files())) == ([], 1)


def test_a_message_that_waited_long_enough_to_be_swept_away_is_not_committed(gateway, relay, monkeypatch, clock):
    document = gateway.send()
    after_sealing(monkeypatch, lambda: clock.advance(days=1))
    carry(gateway)
    assert (relay.offered, gateway.state(document)) == ([], "queued")


def test_a_new_address_reaches_the_rest_of_the_batch(gateway, relay):
    gateway.send(), gateway.send()
    while_the_first_leaves(gateway, relay, lambda home: edit(home, emails=["new@sever.example"]))
    carry(gateway)
    assert [each.addresses for each in relay.received] == [["edo@severgen.example"], ["new@sever.example"]]


def test_a_party_disabled_during_the_batch_gets_nothing_published(gateway, monkeypatch):
    document_id, publish = gateway.send(PRIVATE), Site.send
    with gateway.home() as home:
        monkeypatch.setattr(Site, "send", lambda *given: edit(home, active=False) or publish(*given))
        carry(gateway)
    assert gateway.state(document_id) == "queued"


def test_a_retry_signs_again_when_the_signer_was_revoked_and_keeps_both_signatures(gateway, relay):
    document_id = gateway.send(TO_CFR)
    carry(gateway)
    certificate, key = gateway.pair("NEW")
    gateway.edo("key", "add", "--cert", certificate, "--key", key)
    with gateway.home() as home:
        revoke(home, "ATS")
    gateway.edo("retry", document_id)
    carry(gateway)
    signature = smime.unwrap(relay.received[1].content, None, pki.policy("rsa")).entity.parts[2].content()
    assert holder("rsa", "NEW").certificate.der in signature
    assert gateway.edo("show", document_id)["signer"] == fingerprint("NEW")
    assert gateway.sql("SELECT signer FROM earlier_signature") == [(fingerprint("ATS"),)]


class TestEditions:
    def test_a_cancelled_correction_does_not_break_the_chain(self, gateway, relay):
        original = gateway.send(TO_CFR)
        carry(gateway)
        never_sent = gateway.send(TO_CFR, "--replaces", original)
        last = gateway.send(TO_CFR, "--replaces", never_sent)
        carry(gateway)
        assert [header(each, "X-EDO-Replaces") for each in relay.received] == [None, original]
        refused = gateway.edo("retry", original, never_sent, status=1)["refused"]
        assert [(each["code"], last in each["message"]) for each in refused] == [("superseded", True)] * 2
        assert [each["state"] for each in gateway.edo("show", last)["editions"]] == ["sent", "cancelled", "sent"]

    def test_a_correction_is_sealed_again_when_its_predecessor_bounces(self, gateway, relay, clock):
        original = gateway.send(TO_CFR)
        carry(gateway)
        relay.data_replies = ["451 later"]
        gateway.send(TO_CFR, "--replaces", original)
        carry(gateway)
        report(gateway, original, 0, "bounce")
        clock.advance(minutes=2)
        carry(gateway)
        assert original.encode() in relay.offered[1] and header(relay.received[-1], "X-EDO-Replaces") is None

    def test_a_superseded_edition_is_not_tried_again_at_its_other_address(self, gateway, relay, clock):
        gateway.edo("party", "update", "CFR", "--email", "a@cfr.example", "--email", "busy@cfr.example")
        relay.rcpt_replies = {"busy@cfr.example": ["452 full"]}
        original = gateway.send(TO_CFR)
        carry(gateway)
        correction = gateway.send(TO_CFR, "--replaces", original)
        assert [each["id"] for each in gateway.edo("queue", "list")] == [correction]

    def test_a_correction_waits_to_learn_whether_the_edition_on_the_wire_arrives(self, gateway, relay):
        on_the_wire, others = gateway.send(TO_CFR), []

        def correct(home):
            accept(home, Submission.of_file(gateway.file(TO_CFR), TO_CFR, replaces=on_the_wire))
            others.append(threading.Thread(target=carry, args=[gateway]))
            others[0].start()
            others[0].join(0.5)

        while_the_first_leaves(gateway, relay, correct)
        carry(gateway)
        others[0].join()
        assert [header(each, "X-EDO-Replaces") for each in relay.received] == [None, on_the_wire]

    def test_a_retried_original_is_stopped_when_its_correction_turns_out_to_have_arrived(self, gateway, relay):
        original = gateway.send(TO_CFR)
        correction = gateway.send(TO_CFR, "--replaces", original)
        carry(gateway)
        report(gateway, correction, 0, "bounce")
        gateway.edo("retry", original)
        report(gateway, correction, 0, "delivered")
        carry(gateway)
        assert (gateway.state(original), len(relay.received)) == ("cancelled", 1)

    def test_an_update_after_its_deadline_does_not_stop_the_edition_before_it(self, gateway, relay):
        gateway.amend(TO_CFR, "--update-deadline", "supplier-register")
        original, _ = (gateway.send(TO_CFR, "--period", "2026-01") for _ in "12")
        carry(gateway)
        assert [header(each, "X-EDO-Replaces") for each in relay.received] == [None, original]


class TestSlips:
    def warnings(self, gateway, *options):
        return gateway.edo("send", gateway.file(TO_CFR, "a.xls"), "--form", TO_CFR, *options)["warnings"][1:]

    def test_a_changed_file_under_the_same_name_is_warned_of(self, gateway):
        earlier = gateway.send(TO_CFR, "--name", "a.xls", "--period", "2027-01")
        assert self.warnings(gateway, "--period", "2027-02") == []
        correction = gateway.send(TO_CFR, "--name", "b.xls", "--replaces", earlier)
        assert self.warnings(gateway, "--replaces", correction) == []
        (warning,) = self.warnings(gateway, "--period", "2027-01")
        assert gateway.edo("audit", "receipts")[1]["id"] in warning

    def test_a_dry_run_warns_within_its_batch_and_keeps_nothing(self, gateway):
        both = [Submission.of_file(gateway.file(), ENCRYPTED, filename="a.xls", party_code="SEVERGEN") for _ in "12"]
        with gateway.home() as home:
            _, second = accept_many(home, both, dry_run=True)
        assert second.warnings[-1].id == "warning.same_name"
        assert gateway.edo("audit", "receipts") == [] and gateway.stored_files() == []
