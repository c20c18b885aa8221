import smtplib

import pytest

from gateway.daemon.listener import listening
from gateway.inbound.receiver import Receiver
from tests.support import needs, openssl
from tests.support.gateway import TO_CFR, eventually
from tests.support.mail_reports import report
from tests.support.postoffice import post_office

KINDS = {
    "bounce": "postfix-01 postfix-02 exim-01 mailru-01 exchange2003-01 exchange2007-01 yandex-01 yandex-03 rfc3464-35",
    "delay": "sendmail-29 rfc3464-07 exim-38 gmail-06",
    "auto_reply": "rfc3834-01 rfc3834-02",
    "other": "rfc3464-28 is-not-bounce-01",
}


@pytest.fixture
def sent(gateway, relay):
    document_id = gateway.send(TO_CFR)
    gateway.serve()
    return document_id, relay.received[0]


def test_the_public_reports_are_classed_and_kept(gateway):
    files = {each.stem.removeprefix("lhost-"): each for each in needs.shared("public-files/bounces").glob("*.eml")}
    answers = {name: gateway.edo("receive", path) for name, path in files.items()}
    assert {name: each["kind"] for name, each in answers.items()} == {
        name: kind for kind, names in KINDS.items() for name in names.split()
    }
    fates = {name: [each["kind"] for each in answer["recipients"]] for name, answer in answers.items()}
    assert fates["postfix-02"] == ["bounce", "bounce"] and fates["rfc3464-35"] == ["bounce", "delay", "bounce"]
    assert len(gateway.edo("quarantine", "list")) == len(files)


@pytest.mark.parametrize(
    ("action", "state"), [("failed", "failed"), ("delivered", "delivered"), ("delayed", "sent"), ("relayed", "sent")]
)
def test_a_report_moves_the_delivery_once(gateway, sent, action, state):
    document_id, mail = sent
    for _ in range(2):
        assert gateway.receive(report(mail, action))["document"] == document_id
    delivery = gateway.delivery(document_id)
    assert (delivery["state"], len(delivery["evidence"])) == (state, 2)
    assert gateway.alerts() == (["delivery_failed"] if state == "failed" else [])


def test_a_report_must_quote_our_id_and_name_our_recipient(gateway, sent):
    document_id, mail = sent
    token = openssl.parse(mail.content)["Message-ID"][1:33].encode()
    for forged in (report(mail, "failed").replace(token, b"0" * 32), report(mail, "failed", "other@cfr.example")):
        assert gateway.receive(forged)["code"] == "unmatched"
    assert gateway.state(document_id) == "sent"


@pytest.mark.parametrize(
    ("subject", "kind", "state"), [("Не удается доставить", "bounce", "failed"), ("Доставка отложена", "delay", "sent")]
)
def test_a_russian_exchange_report(gateway, sent, subject, kind, state):
    document_id, mail = sent
    text = f"From: postmaster@cfr.example\nSubject: {subject}: Реестр\n\nПолучатели:\n\nedo@cfr.example\nПричина.\n\n"
    assert gateway.receive(text.encode() + mail.content[:2000])["kind"] == kind and gateway.state(document_id) == state


def test_free_text_bounces_read_notices_and_auto_replies(gateway, sent):
    document_id, mail = sent
    message_id = openssl.parse(mail.content)["Message-ID"]
    away = f"From: edo@cfr.example\nAuto-Submitted: auto-replied\nIn-Reply-To: {message_id}\n\nВ отпуске"
    assert gateway.receive(away.encode())["kind"] == "auto_reply" and gateway.state(document_id) == "sent"
    mail_ru = needs.shared("public-files/bounces/lhost-mailru-01.eml").read_bytes()
    gateway.receive(mail_ru.replace(b"kijitora@example.jp", b"edo@cfr.example") + message_id.encode())
    assert gateway.state(document_id) == "failed"
    read = (
        'From: edo@cfr.example\nContent-Type: multipart/report; report-type=disposition-notification; boundary="b"\n\n'
        "--b\nContent-Type: message/disposition-notification\n\nFinal-Recipient: rfc822;edo@cfr.example\n"
        f"Original-Message-ID: {message_id}\nDisposition: manual-action/MDN-sent-manually; displayed\n--b--\n"
    )
    assert gateway.receive(read.encode())["kind"] == "delivered" and gateway.state(document_id) == "delivered"


def free_text(mail, words):
    return f"From: MAILER-DAEMON@mx.example\nSubject: Notice\n\n{words}\n\n".encode() + mail.content[:2000]


def of_member(mail, action):
    final = b"Final-Recipient: rfc822; left@cfr.example"
    return report(mail, action, "left@cfr.example").replace(
        final, b"Original-Recipient: rfc822;edo@cfr.example\n" + final
    )


@pytest.mark.parametrize("step", [1, -1], ids=["expanded first", "failed first"])
def test_a_bounce_from_a_member_of_an_alias_fails_nothing_but_is_told(gateway, sent, step):
    document_id, mail = sent
    for each in [report(mail, "expanded"), of_member(mail, "failed")][::step]:
        gateway.receive(each)
    assert gateway.state(document_id) == "sent" and gateway.alerts()


def test_a_bounce_from_the_one_mailbox_that_an_address_forwards_to_fails_the_delivery(gateway, sent):
    document_id, mail = sent
    gateway.receive(of_member(mail, "failed"))
    delivery = gateway.delivery(document_id)
    assert delivery["state"] == "failed" and "forwarded to left@cfr.example" in delivery["evidence"][-1]["detail"]


@pytest.mark.parametrize(
    ("words", "state", "alert"),
    [
        ("It could not be delivered.", "failed", "delivery_failed"),
        ("edo@mail.cfr.example: no such user", "failed", "delivery_failed"),
        ("somebody@else.example: no such user", "sent", "unclear_report"),
        ("It has the reference 17.", "sent", "unclear_report"),
    ],
)
def test_a_robots_word_on_our_mail_fails_it_or_is_told_once(gateway, sent, words, state, alert):
    document_id, mail = sent
    for _ in range(2):
        assert gateway.receive(free_text(mail, words))["document"] == document_id
    assert (gateway.state(document_id), gateway.alerts().count(alert)) == (state, 1)


@pytest.mark.parametrize("header", [b"Content-Type: message/rfc822\n\n", b""], ids=["attached", "as a part"])
def test_a_bounce_that_returns_our_whole_signed_message_is_no_document(gateway, sent, header):
    document_id, mail = sent
    head = b'From: MAILER-DAEMON@mx.example\nContent-Type: multipart/mixed; boundary="b"\n\n'
    text = b"--b\n\n<edo@cfr.example>: 550 5.1.1 no such user\n--b\n"
    assert gateway.receive(head + text + header + mail.content + b"\n--b--\n")["kind"] == "bounce"
    assert gateway.state(document_id) == "failed"


def test_a_bounce_that_names_neither_of_two_addresses_fails_neither(gateway, relay):
    gateway.edo("party", "update", "CFR", "--email", "a@cfr.example", "--email", "b@cfr.example")
    document_id = gateway.send(TO_CFR)
    gateway.serve()
    assert gateway.receive(free_text(relay.received[0], "It could not be delivered."))["code"] == "unmatched"
    assert gateway.state(document_id) == "sent" and "unclear_report" in gateway.alerts()


@pytest.mark.parametrize(("text", "is_told"), [("Я в отпуске.", False), ("Scanned: 1 object.", True)])
def test_an_auto_reply_from_another_address_is_told_unless_it_says_away(gateway, sent, text, is_told):
    message_id = openssl.parse(sent[1].content)["Message-ID"]
    gateway.receive(f"From: x@cfr.example\nAuto-Submitted: auto-replied\nIn-Reply-To: {message_id}\n\n{text}".encode())
    assert bool(gateway.alerts()) == is_told


def test_one_bounce_of_two_addresses_is_no_failure(gateway, relay):
    gateway.edo("party", "update", "CFR", "--email", "a@cfr.example", "--email", "b@cfr.example")
    document_id = gateway.send(TO_CFR)
    gateway.serve()
    gateway.receive(report(relay.received[0], "failed", "A@cfr.example"))
    assert (gateway.state(document_id), gateway.alerts()) == ("sent", ["bounce"])
    gateway.receive(report(relay.received[0], "failed", "b@cfr.example"))
    assert gateway.state(document_id) == "failed"


def test_a_bounce_reopens_the_obligation_and_a_retry_outruns_the_old_bounce(make_gateway, relay, clock):
    clock.set("2027-02-10 12:00")
    gateway = make_gateway().set_up()
    document_id = gateway.send(TO_CFR, "--period", "2027-01")

    def status():
        return gateway.edo("audit", "deadlines", "--form", TO_CFR, "--period", "2027-01")[0]["status"]

    gateway.serve()
    assert status() == "met"
    gateway.receive(report(relay.received[0], "failed"))
    assert status() == "upcoming"
    gateway.edo("retry", document_id)
    gateway.serve()
    gateway.receive(report(relay.received[0], "failed") + b"\n")
    assert (status(), gateway.state(document_id)) == ("met", "sent")
    assert relay.received[0].content != relay.received[1].content


@pytest.mark.parametrize("protocol", ["smtp", "lmtp"])
def test_the_listener_stores_before_it_answers_and_never_relays(gateway, sent, protocol, monkeypatch):
    document_id, mail = sent
    gateway.configure("inbound", port=0, protocol=protocol, max_message_mib=0.01, max_per_minute=3)
    client = {"smtp": smtplib.SMTP, "lmtp": smtplib.LMTP}[protocol]
    with gateway.home() as home, listening(Receiver(home)) as address, client(*address.split(":")) as server:
        with pytest.raises(smtplib.SMTPRecipientsRefused, match="550"):
            server.sendmail("a@b.example", ["edo@cfr.example"], b"x")
        with pytest.raises(smtplib.SMTPResponseException, match="552"):
            server.sendmail("a@b.example", ["edo@ats.example"], b"x\r\n" * 9000)
        with monkeypatch.context() as broken, pytest.raises(smtplib.SMTPDataError, match="451"):
            broken.setattr(home.blobs, "_staging", gateway.folder / "absent")
            server.sendmail("", ["edo@ats.example"], b"x")
        server.sendmail("", ["EDO@ats.example"], report(mail, "failed").replace(b"\n", b"\r\n"))
        with pytest.raises(smtplib.SMTPRecipientsRefused, match="451"):
            for _ in range(3):
                server.sendmail("a@b.example", ["edo@ats.example"], b"x")
    assert gateway.state(document_id) == "sent"
    gateway.serve()
    assert gateway.state(document_id) == "failed"


def test_limits_give_a_refusal(gateway):
    nested = b"".join(b'Content-Type: multipart/mixed; boundary="%d"\n\n--%d\n' % (n, n) for n in range(5000))
    assert gateway.receive(nested, status=1)["error"]["code"] == "too_deep"
    wide = b'Content-Type: multipart/mixed; boundary="b"\n\n' + b"--b\n\nx\n" * 100_000
    assert gateway.receive(wide, status=1)["error"]["code"] == "too_large"
    gateway.configure("inbound", max_message_mib=0.001)
    assert "inbound.max_message_mib" in gateway.receive(b"x" * 2000, status=1)["error"]["message"]


def test_real_postfix_and_dovecot(gateway):
    with post_office("edo@ats.example", "edo@cfr.example") as ports:
        gateway.configure("mail", port=ports.smtp)
        gateway.configure(
            "imap", host="127.0.0.1", port=ports.imap, tls="none", username="edo@ats.example", password="secret"
        )
        arrives = gateway.send(TO_CFR)
        gateway.serve()
        gateway.edo("party", "update", "CFR", "--email", "no+such=user@cfr.example")
        bounces = gateway.send(TO_CFR)
        eventually(
            lambda: gateway.serve() and (gateway.state(arrives), gateway.state(bounces)) == ("delivered", "failed"), 30
        )
        stored = len(gateway.stored_files())
        gateway.serve()
    assert "User doesn't exist" in gateway.delivery(bounces)["evidence"][-1]["detail"]
    assert len(gateway.stored_files()) == stored and gateway.edo("quarantine", "list") == []


def test_real_postfix_with_an_alias_that_has_lost_a_member(gateway):
    rules = "virtual_alias_maps = inline:{{edo@cfr.example = here@cfr.example gone@cfr.example}}"
    with post_office("edo@ats.example", "here@cfr.example", rules=rules) as ports:
        gateway.configure("mail", port=ports.smtp)
        gateway.configure(
            "imap", host="127.0.0.1", port=ports.imap, tls="none", username="edo@ats.example", password="secret"
        )
        document_id = gateway.send(TO_CFR)

        def kinds():
            gateway.serve()
            return {each["kind"] for each in gateway.delivery(document_id)["evidence"]}

        eventually(lambda: kinds() >= {"bounce", "report"}, 30)
    assert gateway.state(document_id) in ("sent", "delivered")
