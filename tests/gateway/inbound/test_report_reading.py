"""Classing what robots write. The samples were written for these tests, and their labels are model-labelled."""

import pytest

from gateway.inbound.reports import auto_reply, is_automatic, read_report
from signing.mail.entities import Entity

DAEMON = "From: MAILER-DAEMON@mx.example\nReturn-Path: <>\n"
PERSON = "From: edo@cfr.example\nReturn-Path: <>\nAuto-Submitted: auto-replied\n"
TOKEN = "5e" * 16
QUOTED = f"\n\nReceived: from ats.example\nTo: edo@cfr.example\nMessage-ID: <{TOKEN}@ats.example>\n\nIt was delayed.\n"


def mail(headers, subject, text, encoding="utf-8"):
    return f"{headers}To: edo@ats.example\nSubject: {subject}\n".encode() + f"\n{text}".encode(encoding)


def multipart(headers, subject, *parts):
    body = "".join(f"--b\nContent-Type: {kind}\n\n{text}\n" for kind, text in parts)
    return mail(f'{headers}Content-Type: multipart/mixed; boundary="b"\n', subject, f"{body}--b--\n")


def read(raw):
    """As the receiver does for a message that holds no document."""
    message = Entity(raw)
    return read_report(message, message, None) or (auto_reply(message) if is_automatic(message, None) else None)


def kind_of(raw):
    return (report := read(raw)) and (report.kind if report.fates else "unclear")


def fates(raw):
    return [(each.kind, *each.addresses) for each in read(raw).fates]


WORDED = {
    "bounce": [
        ("Notice", "<edo@cfr.example>: host mx.cfr.example said: 550 go away"),
        ("Notice", "edo@cfr.example\n550-5.7.26 The domain is not vouched for"),
        ("Notice", "We were unable to deliver your message to edo@cfr.example."),
        ("Notice", "Unknown user: edo@cfr.example"),
        ("Notice", "edo@cfr.example: 451 4.4.1 temporarily deferred\nI'm not going to try again."),
        ("Mail delivery failed", "edo@cfr.example: 452 4.2.2 over quota, try again later: retry timeout exceeded"),
        ("Warning: edo@cfr.example - User unknown!", "There is nobody by that name."),
        ("Returned mail", "It is returned. The postmaster will attempt to contact the recipient."),
        ("Уведомление", "Ваше письмо не может быть доставлено получателю edo@cfr.example."),
        ("Не удается доставить: Уведомление о задержке оплаты", "edo@cfr.example"),
        ("Unzustellbar: Реестр", "edo@cfr.example"),
    ],
    "delay": [
        ("Notice", "Your message could not be delivered to edo@cfr.example for 4 hours. We will keep trying."),
        ("Delivery failure", "It has not yet been delivered. This is not a permanent error."),
        ("Undeliverable", "550 5.1.1 from one host. THIS IS A WARNING ONLY. YOU DO NOT NEED TO RESEND IT."),
        ("Notice", "We will retry for 4 days before giving up. You'll be told if the delivery fails permanently."),
        ("Delivery Status Notification (Delay)", "edo@cfr.example: mailbox is full"),
        ("Notice", "Delivery to edo@cfr.example has been delayed."),
        ("Уведомление", "Не удалось доставить письмо. Попытки доставки будут продолжены."),
        ("Сообщение не доставлено", "Письмо пока не доставлено. Сервер будет пытаться еще двое суток."),
    ],
    "other": [
        ("Report", "Your message was successfully delivered. You may still hear of mail delivery errors elsewhere."),
        ("Отчет", "Сообщение успешно доставлено получателю edo@cfr.example."),
    ],
    "unclear": [
        ("Notice", "Your message to edo@cfr.example has the reference 550123. Questions: call 550 12 34."),
        ("Notice", "Your message was not delivered, because it is held for moderation."),
        ("Notice", "Could not deliver to edo@cfr.example: 451 4.3.0 local problem"),
        ("Notice", "An attachment was removed from your message."),
        ("Notice", "One address had a permanent error. For the others we will keep trying."),
        ("Notice", "It was delivered to a@cfr.example, and could not be delivered to b@cfr.example."),
    ],
}


@pytest.mark.parametrize("kind", WORDED)
def test_a_mail_systems_free_text(kind):
    found = {text: kind_of(mail(DAEMON, subject, text + QUOTED)) for subject, text in WORDED[kind]}
    assert found == dict.fromkeys(found, kind)


@pytest.mark.parametrize(
    "headers",
    [
        "From: MAILER-DAEMON <>\n",
        "From: Mail Delivery System <robot@mx.example>\n",
        "From: post_master@mx.example\n",
        "From: no-reply@mx.example\n",
        "From: scanner@mx.example\nReturn-Path: <>\n",
        "From: scanner@mx.example\nAuto-Submitted: auto-replied\n",
    ],
)
def test_a_bounce_may_come_from_any_robot(headers):
    raw = mail(headers, "Re: Реестр", "It could not be delivered to <edo@cfr.example>." + QUOTED)
    assert fates(raw) == [("bounce", "edo@cfr.example")] and TOKEN in read(raw).tokens


@pytest.mark.parametrize(
    ("headers", "subject", "text", "kind"),
    [
        (PERSON, "Automatic reply: Реестр", "Your mail cannot be delivered to me in person." + QUOTED, "auto_reply"),
        (PERSON, "Re: Реестр", "Я в отпуске, письмо не будет прочитано и не доставлено." + QUOTED, "auto_reply"),
        (DAEMON, "Out of office", "I am away, and cannot be reached." + QUOTED, "auto_reply"),
        (PERSON, "Re: Реестр", "Спасибо. Телефон: 550 12 34." + QUOTED, "auto_reply"),
        (PERSON, "Re: Реестр", "I left. This mailbox is disabled, and mail is not delivered." + QUOTED, "unclear"),
        (PERSON, "Re: Undeliverable: Реестр", "Your request has the number 7." + QUOTED, "auto_reply"),
        ("From: edo@cfr.example\n", "Re: Реестр", "It was not delivered: 550 5.1.1 no such user" + QUOTED, None),
    ],
)
def test_what_a_person_or_their_mailbox_writes_is_no_bounce(headers, subject, text, kind):
    assert kind_of(mail(headers, subject, text)) == kind


@pytest.mark.parametrize("encoding", ["cp1251", "koi8-r"])
def test_a_russian_bounce_that_names_no_code_page(encoding):
    assert kind_of(mail(DAEMON, "", "К сожалению, невозможно доставить ваше сообщение.", encoding)) == "bounce"


def test_a_bounce_in_html_only():
    page = "<style>p {color: red}</style><p>It could&nbsp;not be <b>delivered</b> to &lt;edo@cfr.example&gt;</p>"
    assert fates(multipart(DAEMON, "", ("text/html", page))) == [("bounce", "edo@cfr.example")]


def test_an_address_that_stands_only_in_the_quoted_headers_did_not_bounce():
    text = "Your message\n  To: a@cfr.example;\n      b@cfr.example\n  Subject: x\ndid not reach:\nc@cfr.example"
    assert fates(mail(DAEMON, "", text + QUOTED)) == [("bounce", "c@cfr.example")]


@pytest.mark.parametrize("headers", [PERSON, "From: postmaster@cfr.example\nAuto-Submitted: auto-generated\n"])
def test_a_document_marked_automatic_is_no_report(headers):
    files = [("application/xml; name=a.xml", "<a/>"), ("application/octet-stream; name=a.xml.sig", "MIIB")]
    message = Entity(multipart(headers, "Реестр", ("text/plain", "Прошлый реестр не доставлен."), *files))
    assert read_report(message, message, "") is None


@pytest.mark.parametrize("returned", ["message/rfc822", "application/pkcs7-mime"])
def test_a_bounce_that_returns_our_message_is_a_report(returned):
    raw = multipart(DAEMON, "", ("text/plain", "edo@cfr.example: 550 5.1.1 unknown"), (returned, QUOTED.strip()))
    assert kind_of(raw) == "bounce"


@pytest.mark.parametrize("gap", ["\n", "\n\n"], ids=["no empty lines", "one after every field"])
def test_the_fields_of_two_recipients_are_kept_apart(gap):
    fields = ["Final-Recipient: rfc822; a@x.ru", "Action: delayed", "Status: 4.0.0"]
    fields += ["Original-Recipient: rfc822; b@x.ru", "Final-Recipient: rfc822; c@x.ru", "Action: expired"]
    raw = multipart(DAEMON, "", ("message/delivery-status", gap.join(fields)))
    assert fates(raw) == [("delay", "a@x.ru"), ("bounce", "b@x.ru", "c@x.ru")]


def test_the_fields_outrank_the_text():
    fields = ("message/delivery-status", "Final-Recipient: rfc822; a@x.ru\nAction: delayed\nStatus: 5.0.0")
    assert kind_of(multipart(DAEMON, "Undeliverable", ("text/plain", "550 5.0.0 permanent error"), fields)) == "delay"


@pytest.mark.parametrize(
    ("text", "kind"), [("Your message was automatically rejected: over quota", "bounce"), ("Not read.", "delivered")]
)
def test_a_filters_rejection_is_no_read_notice(text, kind):
    fields = "Final-Recipient: rfc822; a@x.ru\nDisposition: automatic-action/MDN-sent-automatically; deleted"
    assert kind_of(multipart(DAEMON, "", ("text/plain", text), ("message/disposition-notification", fields))) == kind
