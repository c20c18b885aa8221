"""Which of several certificates is used, and when the operator hears that one ends."""

import pytest

from signing.cms import envelopes
from tests.support import pki
from tests.support.gateway import ENCRYPTED, SCOPE, TO_CFR, authority, holder
from tests.support.pki import days
from tests.support.signed_mail import add_key, signer_of_last


def test_the_newest_valid_key_signs_and_old_ones_decrypt(gateway, relay):
    ca = authority("rsa")
    old, new, future = (
        ca.issue(name, [SCOPE], valid=(days(start), days(end)))
        for name, start, end in [("Old", -400, -30), ("New", -2, 300), ("Future", 5, 400)]
    )
    assert "expired" in add_key(gateway, old)["warnings"][0]
    assert add_key(gateway, new)["warnings"] == [] and add_key(gateway, future)["status"] == "not_yet_valid"
    gateway.send(TO_CFR)
    gateway.serve()
    assert signer_of_last(gateway, relay) == "New"
    envelope = gateway.write("e.p7m", b"".join(envelopes.encrypt([b"old"], 3, old.certificate, days(-40))))
    gateway.edo("decrypt", envelope, "--output", gateway.folder / "out")
    assert (gateway.folder / "out").read_bytes() == b"old"


def test_a_revoked_certificate_neither_signs_nor_is_encrypted_to(gateway, relay):
    ca = authority("rsa")
    add_key(gateway, new := ca.issue("New", [SCOPE]))
    relay.data_replies = ["451 later"]
    gateway.configure("mail", retry_initial_seconds=3600)
    waiting = gateway.send(TO_CFR)
    gateway.serve()
    queued = gateway.send(ENCRYPTED)
    gateway.edo("trust", "add", gateway.write("ca.crl", pki.crl(ca.root, new, holder("rsa", "SEVERGEN"))))
    assert "was revoked" in gateway.serve()["waiting"][0]["reason"] and gateway.state(queued) == "queued"
    refusal = gateway.refusal("send", gateway.file(), "--form", ENCRYPTED, "--to", "SEVERGEN")
    assert refusal["code"] == "no_encryption_certificate"
    assert [each["status"] for each in gateway.edo("key", "list")] == ["valid", "revoked"]

    with pytest.MonkeyPatch.context() as later:
        later.setattr("gateway.clock.Clock.now", lambda _: days(0.1))
        gateway.serve()
    assert (
        gateway.state(waiting) == "sent" and b"".join(each.content for each in relay.received) not in relay.offered[:1]
    )
    assert gateway.edo("show", waiting)["signer"] == holder("rsa", "ATS").certificate.fingerprint


def test_expiry_is_told_at_60_30_and_7_days_unless_there_is_a_successor(gateway, clock):
    ca = authority("rsa")
    short, _ = ca.issue("Short", valid=(days(-1), days(70))).save(gateway.folder, "short")
    for code in ("ALONE001", "ROTATED1"):
        gateway.edo("party", "add", code, "--role", "participant", "--name", code, "--cert", short)
    gateway.edo("party", "update", "ROTATED1", "--cert", gateway.pair("A")[0])
    counts = []
    for step in (0, 11, 1, 29, 23):
        clock.advance(days=step)
        gateway.serve()
        counts.append(sum(each["kind"] == "certificate_expiring" for each in gateway.edo("alerts")))
    assert counts == [0, 1, 1, 2, 3]
