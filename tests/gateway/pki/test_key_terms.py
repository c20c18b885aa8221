"""A key's own term (2.5.29.16), which may end long before its certificate does."""

import json

from gateway.clock import moscow_date
from signing.cms import envelopes
from tests.support import pki
from tests.support.gateway import TO_CFR, authority
from tests.support.outside import key_with_term


def add(gateway, issued):
    certificate, key = issued.save(gateway.folder, "termed")
    return gateway.edo("key", "add", "--cert", certificate, "--key", key)


def only_key(gateway, issued):
    gateway.edo("key", "retire", gateway.edo("key", "list")[0]["id"])
    return add(gateway, issued)


def expiry_alerts(gateway):
    return [each["subject"] for each in gateway.edo("alerts") if each["kind"] == "certificate_expiring"]


def test_a_key_past_its_term_is_said_to_be_so_everywhere_and_only_decrypts(gateway):
    added = only_key(gateway, issued := key_with_term(-40, -30))
    ended = f"ended on {moscow_date(issued.certificate.key_valid_until)}"
    assert added["status"] == gateway.edo("key", "list")[1]["status"] == "key_term_ended"
    assert ended in added["warnings"][0] and ended in gateway.run("doctor").stdout
    refusal = gateway.refusal("send", gateway.file(TO_CFR), "--form", TO_CFR)
    assert refusal["code"] == "no_signing_key" and ended in refusal["message"]
    assert gateway.refusal("audit", "checkpoint", "--output", gateway.folder / "c")["code"] == "no_signing_key"
    envelope = gateway.write("e.p7m", b"".join(envelopes.encrypt([b"hi"], 2, issued.certificate, pki.days(0))))
    assert gateway.edo("decrypt", envelope, "--output", gateway.folder / "out")["size"] == 2


def test_a_newer_key_signs_only_during_its_term(gateway, clock):
    (older,) = gateway.edo("key", "list")
    newer = add(gateway, key_with_term(5, 10))
    assert newer["status"] == "key_term_not_started"
    signers = []
    for step in (0, 6, 6):
        clock.advance(days=step)
        document = gateway.send(TO_CFR)
        gateway.serve()
        signers.append(gateway.edo("show", document)["signer"])
    assert signers == [each["fingerprint"] for each in (older, newer, older)]


def test_a_queued_document_waits_if_the_term_ends_before_it_is_signed(gateway, relay, clock):
    only_key(gateway, key_with_term(-1, 1))
    document = gateway.send(TO_CFR)
    clock.advance(days=2)
    assert "own term" in json.dumps(gateway.serve()["waiting"])
    assert gateway.state(document) == "queued" and not relay.received


def test_the_duty_address_is_told_before_a_term_ends(gateway):
    only_key(gateway, issued := key_with_term(-1, 20))
    gateway.serve()
    day = moscow_date(issued.certificate.key_valid_until)
    assert expiry_alerts(gateway) == [f"Истекает срок действия закрытого ключа оператора: {day:%d.%m.%Y}"]
    assert "ends in 20 days" in gateway.run("doctor").stdout


def test_only_a_key_whose_term_covers_the_end_is_a_successor(gateway):
    only_key(gateway, key_with_term(-1, 20))
    add(gateway, key_with_term(25, 90, "After a gap"))
    assert "ends in 20 days" in gateway.run("doctor").stdout
    add(gateway, key_with_term(15, 90, "In time"))
    assert "ends in 20 days" not in gateway.run("doctor").stdout


def test_only_authorities_above_a_certificate_in_use_are_watched(gateway):
    limits = pki.extension("basic_constraints", {"ca": True}, critical=True)
    soon = pki.issue_under("rsa", authority("rsa").root, "Soon", limits, valid=(pki.days(-9), pki.days(9)))
    gateway.edo("trust", "add", soon.save(gateway.folder, "soon")[0])
    assert "Soon" not in gateway.run("doctor").stdout
    add(gateway, pki.issue_under("rsa", soon, "Under it"))
    assert "certificate of Soon expires in 9 days" in gateway.run("doctor").stdout
