import hashlib
import shutil
from email.message import EmailMessage

import pytest

from gateway.documents.receipts import Receipt
from gateway.operations import deliveries
from signing.cms import cades
from signing.mail import mime
from tests.support.gateway import ENCRYPTED, PRIVATE, TO_CFR, holder
from tests.support.pki import days


def made_by(gateway, mail, *options, name="SEVERGEN"):
    certificate, key = gateway.pair(name)
    made = gateway.edo(
        "receipt", "make", gateway.write("got.eml", mail.content), "--cert", certificate, "--key", key, *options
    )
    return (gateway.folder / made["output"]).read_bytes()


def message(receipt, name):
    return receipt.as_message(holder("rsa", name).identity, "a@b.example", [], days(0))[1]


@pytest.fixture
def sent(gateway, relay):
    file = gateway.file()
    document_id = gateway.send(ENCRYPTED, file=file)
    gateway.serve()
    return Receipt(document_id, hashlib.sha256(file.read_bytes()).hexdigest()), relay.received[0]


def test_a_rejection_then_a_late_acceptance_then_repeats(gateway, sent):
    receipt, mail = sent
    rejection, acceptance = made_by(gateway, mail, "--reject", "Не тот месяц"), made_by(gateway, mail)
    assert gateway.receive(rejection)["kind"] == "receipt"
    delivery = gateway.delivery(receipt.document_id)
    assert delivery["state"] == "rejected" and "Не тот месяц" in delivery["evidence"][-1]["detail"]
    for each in (acceptance, acceptance, rejection):
        gateway.receive(each)
    delivery = gateway.delivery(receipt.document_id)
    assert (delivery["state"], len(delivery["evidence"]), gateway.alerts()) == ("confirmed", 3, ["delivery_rejected"])


def test_a_receipt_may_come_as_an_attachment(gateway, sent):
    letter = EmailMessage()
    letter.set_content("Квитанция во вложении")
    letter.add_attachment(made_by(gateway, sent[1]), "application", "octet-stream", filename="got.receipt.eml")
    gateway.receive(letter.as_bytes())
    assert gateway.state(sent[0].document_id) == "confirmed"


def test_a_faulty_receipt_is_visible_and_confirms_nothing(gateway, sent):
    receipt, _ = sent
    xml = mime.attachment("receipt.xml", "text/xml", [receipt.as_xml(days(0))])
    signed = cades.sign([b"other"], holder("rsa", "SEVERGEN").identity, days(0))
    signature_of_other_bytes = mime.attachment("receipt.xml.sig", "application/octet-stream", [signed])
    faulty = {
        "not_signed": b"".join(mime.attachment("receipt.xml", "application/xml", [receipt.as_xml(days(0))])),
        "wrong_signer": message(receipt, "VOLGSBYT"),
        "wrong_digest": message(Receipt(receipt.document_id, "0" * 64), "SEVERGEN"),
        "content_altered": b"".join(mime.multipart("multipart/mixed", [xml, signature_of_other_bytes])),
    }
    assert [gateway.receive(each)["code"] for each in faulty.values()] == list(faulty)
    delivery = gateway.delivery(receipt.document_id)
    assert delivery["state"] == "sent" and [each["code"] for each in delivery["evidence"][1:]] == list(faulty)
    assert gateway.alerts().count("receipt_fault") == 4


def test_a_receipt_signed_by_a_new_certificate_counts_on_replay(gateway, sent):
    held = gateway.receive(message(sent[0], "NEW"))["id"]
    gateway.edo("quarantine", "replay", held, status=1)
    gateway.edo("party", "update", "SEVERGEN", "--cert", gateway.pair("NEW")[0])
    gateway.edo("quarantine", "replay", held)
    assert gateway.state(sent[0].document_id) == "confirmed" and gateway.edo("quarantine", "list") == []


def test_receipt_make_accepts_nothing_altered(gateway, relay):
    gateway.send(TO_CFR)
    gateway.serve()
    altered = gateway.write("m.eml", relay.received[0].content.replace(b"multipart/mixed", b"multipart/Mixed"))
    assert gateway.refusal("receipt", "make", altered)["code"] == "content_altered"


def test_a_missing_receipt_is_told_after_three_working_days(make_gateway, clock):
    clock.set("2027-02-04 12:00")  # a Thursday
    gateway = make_gateway().set_up()
    gateway.amend(TO_CFR, "--confirm")
    gateway.send(TO_CFR), gateway.send(ENCRYPTED)
    told = []
    for moment in ("2027-02-04 13:00", "2027-02-09 23:00", "2027-02-10 00:30", "2027-02-11 12:00"):
        clock.set(moment)
        gateway.serve()
        told.append(gateway.alerts().count("receipt_missing"))
    assert told == [0, 0, 1, 1]


def test_cancel_retry_and_replace(gateway, relay):
    first = gateway.send(ENCRYPTED, "--period", "2027-01")
    gateway.edo("cancel", first, "--reason", "ошибка")
    assert gateway.serve()["sent"] == 0 and "ошибка" in gateway.delivery(first)["evidence"][0]["detail"]
    gateway.edo("retry", first)
    second = gateway.send(ENCRYPTED, "--replaces", first)
    assert gateway.state(first) == "cancelled" and gateway.edo("show", second)["period"] == "2027-01"
    assert gateway.refusal("retry", first)["code"] == "superseded"
    assert gateway.serve()["sent"] == 1 and b"X-EDO-Replaces" not in relay.received[0].content
    assert gateway.refusal("cancel", second)["code"] == gateway.refusal("withdraw", second)["code"] == "wrong_state"
    again = ["send", gateway.file(), "--form", ENCRYPTED, "--replaces"]
    assert gateway.refusal(*again, first, "--to", "SEVERGEN")["code"] == "superseded"
    assert gateway.refusal(*again, second, "--to", "VOLGSBYT")["code"] == "wrong_replacement"


def test_a_cancellation_stops_a_batch_that_is_under_way(gateway, relay):
    gateway.configure("mail", connections=1)
    first, second = gateway.send(), gateway.send()
    relay.before_reply = lambda: [cancel(gateway, each) for each in (first, second) if len(relay.offered) == 1]
    gateway.serve()
    assert len(relay.received) == 1 and (gateway.state(first), gateway.state(second)) == ("sent", "cancelled")


def cancel(gateway, document_id):
    with gateway.home() as home:
        deliveries.cancel(home, document_id)


def test_withdraw_says_who_has_it(gateway):
    document_id = gateway.send(PRIVATE)
    gateway.serve()
    url, party = f"/api/v1/documents/{document_id}/content", gateway.bearer("--party", "SEVERGEN")
    with gateway.site() as site:
        site.get(url, headers=gateway.bearer("--role", "operator")).raise_for_status()
        assert gateway.state(document_id) == "published"
        site.get(url, headers=party).raise_for_status()
        assert gateway.state(document_id) == "delivered"
        assert [each["party"] for each in gateway.edo("withdraw", document_id)["downloads"]] == ["SEVERGEN"]
        assert site.get(url, headers=party).status_code == 404


def test_receipt_make_checks_and_saves_a_file_from_the_site(gateway):
    gateway.amend(PRIVATE, "--encrypt")
    file = gateway.file(PRIVATE)
    document_id = gateway.send(PRIVATE, file=file)
    gateway.serve()
    with gateway.site() as site:
        bundle = site.get(f"/nreport?fid={document_id}&zip=1", headers=gateway.bearer("--party", "SEVERGEN")).content
    shutil.unpack_archive(gateway.write("got.zip", bundle), got := gateway.folder / "got")
    certificate, key = gateway.pair("SEVERGEN")
    line = ["receipt", "make", "--document", document_id, "--cert", certificate, "--key", key]
    assert "Unpack" in gateway.refusal(*line, gateway.folder / "got.zip")["message"]
    made = gateway.edo(*line, got / f"{file.name}.p7m", "--save", got)
    assert (
        made["sha256"] == gateway.edo("show", document_id)["sha256"]
        and (got / file.name).read_bytes() == file.read_bytes()
    )
    (got / file.name).write_bytes(b"altered")
    assert gateway.refusal(*line, got / file.name)["code"] == "content_altered"
