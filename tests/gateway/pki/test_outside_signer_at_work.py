"""Documents on their way out and in, while the home's key is behind a command that may fail."""

import pytest

from gateway.documents.letter import Letter
from signing.cms.verification import verify_detached
from signing.mail import mime
from tests.support import openssl, pki
from tests.support.gateway import ENCRYPTED, FORMS, PRIVATE, TO_CFR, XML_TO_CFR, holder
from tests.support.outside import OpensslTool

SIGNED = [code for code, form in FORMS.items() if form.signature_oid]


@pytest.fixture
def tool(gateway):
    tool = OpensslTool(gateway.folder)
    tool.install(gateway)
    return tool


def states(gateway):
    return {state for (state,) in gateway.sql("SELECT state FROM delivery")}


def alert_texts(gateway):
    return " ".join(f"{each['subject']} {each['text']}" for each in gateway.edo("alerts"))


@pytest.mark.parametrize("suite_name", ["rsa", "gost2012-256"])
def test_a_months_batch_goes_out_through_an_honest_tool_and_none_through_one_that_lies(make_gateway, relay, suite_name):
    gateway = make_gateway(suite_name).set_up()
    (tool := OpensslTool(gateway.folder, suite_name)).install(gateway)
    rows = [f"{gateway.file(code)},{code},{'SEVERGEN' * (FORMS[code].recipient == 'participant')}" for code in SIGNED]
    gateway.edo("send", "--manifest", gateway.write("month.csv", "\n".join(["file,form,to", *rows]).encode()))

    tool.does("sign", tool.signs(source="$HERE/own.crt") + "\necho '[ErrorCode: 0x00000000]'")
    gateway.serve()
    assert states(gateway) == {"queued"} and not relay.offered
    assert "[ErrorCode: 0x00000000]" in alert_texts(gateway)

    tool.mend()
    gateway.serve()
    assert states(gateway) == {"sent", "published"}
    encrypted = 0
    for mail in relay.received:
        outer, message = openssl.parse(mail.content), mail.content
        if FORMS[outer["X-EDO-Form"]].encrypt:
            message, encrypted = openssl.decrypt(message, *gateway.pair(outer["X-EDO-Recipient"])), encrypted + 1
        content, signature = openssl.attachments(openssl.verify_message(message, gateway.root)).values()
        assert verify_detached([content], signature) == tool.issued.certificate
    assert tool.calls().count("encrypt") >= encrypted > 0
    assert not [each for each in (gateway.path / "signers/tool").iterdir() if each.is_dir()]


def test_a_hang_keeps_a_batch_queued_and_is_not_waited_for_by_each_document(gateway, tool, relay):
    documents = [gateway.send(form) for form in (TO_CFR, ENCRYPTED, PRIVATE) * 4]
    gateway.configure("signers.tool", timeout_seconds=1)
    tool.does("sign", "echo Введите пароль | iconv -f utf-8 -t cp1251; sleep 600")
    gateway.serve()
    assert states(gateway) == {"queued"} and "Введите пароль" in alert_texts(gateway)
    assert len(tool.calls()) <= len(documents) / 2


def test_nothing_leaves_in_clear_if_the_tool_does_not_encrypt(gateway, tool, relay):
    tool.does("encrypt", 'cp "$IN" "$OUT"')
    document = gateway.send(ENCRYPTED)
    gateway.serve()
    assert gateway.state(document) == "queued" and not relay.offered


def test_xmldsig_is_refused_at_accepting_though_an_older_key_could_make_it(gateway, tool):
    gateway.amend(XML_TO_CFR, "--xmldsig")
    refusal = gateway.refusal("send", gateway.file(XML_TO_CFR), "--form", XML_TO_CFR)
    assert refusal["code"] == "no_signing_key" and "XMLDSig" in refusal["message"]


@pytest.mark.parametrize("operation", ["decrypt", "sign"])
def test_incoming_mail_waits_while_the_tool_is_down_and_its_receipt_is_signed_by_it(gateway, tool, relay, operation):
    form = ["--like", XML_TO_CFR, "--sender", "cfr", "--recipient", "ats"]
    gateway.edo("form", "add", "FROM_CFR", "--from", "2020-01-01", "--backdate", *form)
    parts = [mime.attachment("a.xml", "application/xml", [b"<a/>"])]
    letter = Letter(gateway.address("CFR"), [], "", pki.days(0), {"X-EDO-Form": "FROM_CFR"})
    message = b"".join(letter.compose(parts, holder("rsa", "CFR").identity, tool.issued.certificate))

    tool.does(operation, "echo Нет носителя; exit 6")
    gateway.run("receive", gateway.write("in.eml", message))
    gateway.serve()
    assert not relay.received and not list((gateway.path / "inbox").rglob("*.xml"))
    assert "Нет носителя" in alert_texts(gateway)

    tool.mend()
    gateway.serve()
    receipt, signature = openssl.attachments(openssl.verify_message(relay.received[0].content, gateway.root)).values()
    assert verify_detached([receipt], signature) == tool.issued.certificate
    assert [each.read_bytes() for each in (gateway.path / "inbox").rglob("*.xml")] == [b"<a/>"]


def test_nothing_is_destroyed_while_the_tool_cannot_sign_the_act(gateway, tool, clock):
    gateway.amend(ENCRYPTED, "--retention", "3 года")
    gateway.send(ENCRYPTED)
    gateway.serve()
    clock.advance(days=1100)
    tool.does("sign", "exit 1")
    before = gateway.stored_files()
    assert gateway.refusal("archive", "purge", "--confirm")["code"] == "signer_failed"
    assert gateway.stored_files() == before


def test_a_restored_home_signs_through_the_same_tool(gateway, tool, make_gateway):
    gateway.edo("backup", backup := gateway.folder / "backup.tar")
    restored = make_gateway(folder="restored", shared=False)
    (restored.path / "edo.toml").unlink()
    restored.edo("restore", backup)
    assert restored.edo("key", "list")[1]["signer"] == "tool"
    restored.edo("audit", "checkpoint", "--output", restored.folder / "checkpoint.json")
    assert tool.calls() == ["sign"]
