"""The web service, the site, `edo verify`, `edo decrypt` and `edo receipt make` unwrap as mail does."""

import base64

import pytest

from gateway.documents.receipts import Receipt
from gateway.errors import Refusal
from gateway.inbound.verifying import decrypt_file, verify_file
from gateway.operations.receiving import hand_in, hand_in_receipt
from gateway.operations.web_service import submit
from signing.mail.entities import Entity
from tests.support import pki
from tests.support import wrapping as w
from tests.support.gateway import ENCRYPTED, PRIVATE
from tests.support.office import NAME, document
from tests.support.openssl import openssl

DATA, OTHER = document("one"), "IN_METER_202612.xml"
REQUEST = (
    '<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body>'
    '<Submit xmlns="urn:edo-gateway:exchange:1"><piece>{}</piece></Submit></s:Body></s:Envelope>'
)


def verified(data, *, allow_part=False):
    return verify_file(data, "given", w.key("ATS"), pki.policy("rsa"), allow_part=allow_part).result


def test_the_web_service_takes_a_message_up_to_its_limit_in_one_piece(office):
    office.gateway.configure("soap", max_message_mib=8)  # over 10 MB in base64
    message = w.carrying(w.pair(NAME, DATA)).ljust(8 << 20)
    with office.gateway.site() as site:
        over, at = (
            site.post("/soap", content=REQUEST.format(base64.encodebytes(each).decode()))
            for each in (message + b" ", message)
        )
        shredded = site.post("/soap", content=REQUEST.format("<a/>" * 1_000_001))
    assert "too_large" in over.text and at.status_code == 200 and "too many tags" in shredded.text


def test_the_web_service_answers_each_of_several_documents(office):
    with office.home() as home:
        answer = submit(home, w.carrying([*w.pair(NAME, DATA), *w.pair(OTHER, b"no XML")]))
    xml = [Entity(each.content()).leaves()[1].content() for each in Entity(answer).parts[1:]]
    assert [(each.document_id, each.code) for each in map(Receipt.parse, xml)] == [
        (NAME, None),
        (OTHER, "wrong_format"),
    ]


def test_the_web_service_does_not_tell_a_stranger_why_an_envelope_failed(common):
    envelope = w.envelope(w.carrying([(NAME, DATA)]))
    with common.home() as home:
        for each in (envelope, envelope[:-1] + bytes([envelope[-1] ^ 1]), w.envelope(DATA, "CFR")):
            with pytest.raises(Refusal) as refused:
                submit(home, w.carrying([("a.enc", each)]))
            assert refused.value.code == "unauthenticated"


def test_a_party_hands_in_its_own_files_and_no_others(office):
    files = w.pair("отчет.xml", DATA)
    with office.home() as home:
        with pytest.raises(Refusal, match="another party"):
            hand_in(home, "VOLGSBYT", files, "IN_METER")
        assert office.gateway.stored_files() == []
        handed = hand_in(home, "SEVERGEN", files, "IN_METER")
    ((document_id, receipt),) = handed.receipts.items()
    assert handed.handled.items[0].document == document_id and verified(receipt).trusted


def test_the_quarantine_shows_what_a_message_held(common):
    held = common.take(w.carrying([("a.zip", w.zipped(w.pair(NAME, DATA, "STRANGER")))])).message.id
    (part,) = (each for each in common.gateway.edo("quarantine", "show", held)["parts"] if each["name"] == NAME)
    assert (part["inside"], part["signers"], part["parties"]) == (["a.zip"], ["STRANGER"], [])
    assert "no active party" in part["reason"] and NAME in common.gateway.run("quarantine", "show", held).stdout


def test_the_quarantine_lists_the_attachments_of_a_message_that_cannot_be_unwrapped(common):
    held = common.take(w.carrying([("a.zip", w.zipped([("a", b"1"), ("a", b"2")]))])).message.id
    assert [each["name"] for each in common.gateway.edo("quarantine", "show", held)["parts"]] == ["", "a.zip"]


@pytest.mark.parametrize(
    "wrap",
    [
        w.zipped,
        w.winmail,
        lambda files: w.envelope(w.zipped(files)),
        lambda files: w.forwarded(w.carrying([*files, ("logo.png", w.LOGO)])),
    ],
    ids=["zip", "winmail.dat", "envelope", "forwarded"],
)
def test_verify_finds_a_pair_in_any_wrapping(wrap):
    name, signature = w.pair(NAME, DATA)[1]
    found = verified(wrap([(NAME, DATA), (name, signature)]))
    assert found.trusted and b"".join(found.content()) == DATA
    assert verified(wrap([(NAME, DATA + b" "), (name, signature)])).fault.code == "content_altered"


def test_verify_does_not_pass_an_unsigned_file_beside_a_signed_message():
    message = w.carrying([(OTHER, b"<forged/>")], w.signed(w.carrying([(NAME, DATA)])))
    assert (verified(message).intact, verified(message).fault.code) == (False, "partly_signed")
    assert b"forged" not in b"".join(verified(message, allow_part=True).content())


def test_verify_fails_a_message_that_was_altered_around_an_intact_pair():
    message = w.signed(w.carrying(w.pair(NAME, DATA)))
    assert verified(message).trusted and not verified(message.replace("день".encode(), b"night")).intact


def test_decrypt_finds_the_envelope_under_a_footer_and_warns_of_3des(common):
    message = openssl("cms", "-encrypt", "-binary", "-des3", common.gateway.pair("ATS")[0], stdin=DATA)
    opened = decrypt_file(w.multipart(message, w.TEXT), w.key("ATS"))
    assert b"".join(opened.result) == DATA and "3DES" in opened.warnings[0].text()


def test_receipt_make_reads_our_message_when_it_is_forwarded_with_a_logo(gateway, relay):
    document_id = gateway.send(ENCRYPTED, file=(file := gateway.file()))
    gateway.serve()
    message = w.mail(w.carrying([("sent.eml", relay.received[0].content), ("logo.png", w.LOGO)]))
    certificate, key = gateway.pair("SEVERGEN")
    options = ("--cert", certificate, "--key", key, "--save", saved := gateway.folder / "saved")
    made = gateway.edo("receipt", "make", gateway.write("got.eml", message), *options)
    assert made["reply_to"] == "edo@ats.example" and (saved / file.name).read_bytes() == file.read_bytes()
    gateway.edo("receive", made["output"])
    assert gateway.state(document_id) == "confirmed"


def test_receipt_make_does_not_save_over_another_file(gateway):
    certificate, key = gateway.pair("SEVERGEN")
    (saved := gateway.folder / "saved").mkdir()
    (saved / NAME).write_bytes(b"last month's")
    options = ("--document", "20270111-A", "--cert", certificate, "--key", key, "--save", saved)
    assert gateway.refusal("receipt", "make", gateway.write(NAME, DATA), *options)["code"] == "bad_output"
    assert (saved / NAME).read_bytes() == b"last month's"


def test_the_page_of_one_document_takes_no_receipt_for_another(gateway):
    one, other = gateway.send(PRIVATE), gateway.send(PRIVATE)
    gateway.serve()
    files = w.pair("receipt.xml", Receipt(other, gateway.edo("show", other)["sha256"]).as_xml(pki.days(0)))
    with gateway.home() as home:
        with pytest.raises(Refusal, match="not a signed receipt for"):
            hand_in_receipt(home, "SEVERGEN", one, files)
        assert gateway.state(other) == "published"
        hand_in_receipt(home, "SEVERGEN", other, files)
    assert gateway.state(other) == "confirmed"


def test_the_web_service_refuses_a_doctype(common):
    request = REQUEST.format(base64.b64encode(w.carrying(w.pair(NAME, DATA))).decode())
    with common.gateway.site() as site:
        assert "no DOCTYPE" in site.post("/soap", content=f"<!DOCTYPE a>{request}").text
