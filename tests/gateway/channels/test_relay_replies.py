"""Whose fault a 5xx is. The replies follow the wording of each server; their labels are model-labelled."""

import pytest

from gateway.channels.relay_replies import Reply, Stage
from gateway.channels.relay_session import helo_name

ABOUT_US = """
SESSION 554 5.7.1 No SMTP service here
SESSION 501 Syntactically invalid EHLO argument(s)
SESSION 535 5.7.8 Error: authentication failed
MAIL 550 Administrative prohibition
MAIL 550 not local sender over smtp
MAIL 552 Sender quota exceeded
MAIL 530 5.7.0 Must issue a STARTTLS command first
MAIL 553 5.1.8 <edo@ats.example>... Domain of sender address edo@ats.example does not exist
RCPT 504 5.5.2 <gateway>: Helo command rejected: need fully-qualified hostname
RCPT 554 5.7.1 <unknown[192.0.2.1]>: Client host rejected: Access denied
RCPT 550 5.7.25 Client host rejected: cannot find your hostname, [192.0.2.1]
RCPT 554 5.7.1 Service unavailable; Client host [192.0.2.1] blocked using zen.example
RCPT 554 5.7.1 <edo@cfr.example>: Relay access denied
RCPT 553 5.7.1 <edo@ats.example>: Sender address rejected: not logged in
RCPT 550 5.1.0 <edo@ats.example>: Sender address rejected: User unknown in virtual mailbox table
RCPT 550 5.1.1 <edo@ats.example>: Sender address rejected: undeliverable address
RCPT 550 5.1.0 Sender address rejected: User unknown
RCPT 550 5.7.1 <edo@cfr.example>: Recipient address rejected: Message rejected due to: SPF fail
RCPT 554 5.7.1 <edo@cfr.example>: Recipient address rejected: SMTP AUTH is required
RCPT 550 relay not permitted
RCPT 550-Verification failed for <edo@ats.example> Unrouteable address Sender verify failed
RCPT 550 Access denied - Invalid HELO name (See RFC2821 4.1.1.1)
RCPT 550 Please turn on SMTP Authentication in your mail client
RCPT 550 rejected because 192.0.2.1 is in a black list at bl.example
RCPT 550 5.7.1 Unable to relay
RCPT 550 5.7.54 SMTP; Unable to relay recipient in non-accepted domain
RCPT 550 5.7.64 TenantAttribution
RCPT 550 5.7.606 Access denied, banned sending IP [192.0.2.1]
RCPT 550 5.7.1 <edo@cfr.example>... Relaying denied. IP name lookup failed [192.0.2.1]
RCPT 550 5.7.1 We do not relay
RCPT 553 sorry, that domain isn't in my list of allowed rcpthosts (#5.7.1)
RCPT 503 5.5.4 Error: send AUTH command first.
RCPT 550 SMTP is available only with SSL or TLS connection enabled.
RCPT 550 5.7.10 Encryption needed
RCPT 550 5.7.1 Mail from 192.0.2.1 refused
RCPT 555 5.5.4 Unsupported option: NOTIFY
RCPT 550 Требуется авторизация
RCPT 550 5.7.1 Пересылка почты запрещена
RCPT 554 Ваш IP-адрес в черном списке
RCPT 550 Адрес отправителя не совпадает с именем пользователя
DATA 550 5.7.60 SMTP; Client does not have permissions to send as this sender
DATA 550 5.7.1 Client does not have permissions to send as this sender
DATA 554 5.2.0 STOREDRV.Submission.Exception:SendAsDeniedException.MapiExceptionSendAsDenied
DATA 550 5.7.0 Sender or From header address rejected: not owned by authorized user
DATA 554 5.7.1 <DATA>: Data command rejected: authentication required
DATA 550 5.4.5 Daily user sending limit exceeded
"""
NOT_ABOUT_US = """
SESSION 421 4.3.2 Service not available
SESSION 454 4.7.0 Temporary authentication failure
MAIL 552 5.3.4 Message size exceeds fixed limit
MAIL 552 Requested mail action aborted: exceeded storage allocation
MAIL 550 Превышен размер сообщения
RCPT 450 4.7.1 Client host rejected: cannot find your reverse hostname
RCPT 550 5.1.1 <edo@cfr.example>: Recipient address rejected: User unknown in relay recipient table
RCPT 550 <edo@cfr.example>: Recipient address rejected: User unknown in relay recipient table
RCPT 550 5.1.1 relay.example says: mail from edo@ats.example to edo@cfr.example has no mailbox
RCPT 504 5.5.2 <edo@cfr>: Recipient address rejected: need fully-qualified address
RCPT 556 5.1.10 <edo@cfr.example>: Recipient address rejected: Domain cfr.example does not accept mail (nullMX)
RCPT 521 5.1.10 The domain takes no mail
RCPT 554 5.7.1 <edo@cfr.example>: Recipient address rejected: Access denied
RCPT 550 5.4.1 Recipient address rejected: Access denied. AS(201806281)
RCPT 550 5.7.1 <helo@auth.relay.example>: Recipient address rejected: blocked, see https://relay.example/tls
RCPT 550 5.7.133 RESOLVER.RST.SenderNotAuthenticatedForGroup; authentication required
RCPT 550 5.7.1 RESOLVER.RST.AuthRequired; authentication required
RCPT 550 5.7.1 Sender is blocked by the recipient
RCPT 550 5.7.13 Recipient's account is disabled
RCPT 550 Unrouteable address
RCPT 550 Administrative prohibition
RCPT 551 User not local; please try <edo@sr.example>
RCPT 552 5.2.2 Mailbox full
RCPT 501 5.1.3 Bad recipient address syntax
RCPT 550 Message was not accepted -- invalid mailbox. Local mailbox edo@cfr.example is unavailable: user not found
RCPT 550 Пользователь не найден
DATA 554 5.7.1 Message rejected under suspicion of SPAM; check your SPF
DATA 552 5.7.0 The attachment is not allowed
DATA 554 5.6.0 Invalid From header
DATA 554 5.5.1 Error: no valid recipients
DATA 554 Transaction failed
DATA 554 Сообщение содержит вирус
"""


def reply(line):
    stage, rest = line.split(" ", 1)
    return Reply(Stage[stage], int(rest[:3]), rest[4:])


def test_replies_about_us():
    assert [line for line in ABOUT_US.strip().splitlines() if not reply(line).refuses_us()] == []


def test_replies_that_are_temporary_or_about_the_recipient_or_the_message():
    assert [line for line in NOT_ABOUT_US.strip().splitlines() if reply(line).refuses_us()] == []


def test_a_bare_access_denied_is_ours_if_we_skipped_a_login_that_was_offered():
    denied = reply("RCPT 554 5.7.1 <edo@cfr.example>: Recipient address rejected: Access denied")
    assert denied.refuses_us(skipped_login=True)


@pytest.mark.parametrize("code_page", ["cp1251", "koi8-r"])
def test_a_reply_in_a_russian_code_page_is_read(code_page):
    words = "Для отправки почты требуется авторизация"
    found = Reply(Stage.RCPT, 550, words.encode(code_page).decode(errors="surrogateescape"))
    assert found.refuses_us() and str(found) == f"550 {words}"


@pytest.mark.parametrize(
    ("host", "address", "name"),
    [
        ("edo.ats.example", "192.0.2.1", "edo.ats.example"),
        ("edo", "192.0.2.1", "[192.0.2.1]"),
        ("localhost.localdomain", "192.0.2.1", "[192.0.2.1]"),
        ("edo_1.ats.example", "192.0.2.1", "[192.0.2.1]"),
        ("192.0.2.1", "192.0.2.1", "[192.0.2.1]"),
        ("edo", "fe80::1%eth0", "[IPv6:fe80::1]"),
    ],
)
def test_ehlo_gives_a_full_name_or_an_address_literal(host, address, name):
    assert helo_name(host, address) == name
