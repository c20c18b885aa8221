"""What the carrier makes of a relay that refuses, at each stage."""

import socketserver
import threading
from contextlib import contextmanager

import pytest

from gateway.channels.base import Parcel, Recalled, Result
from gateway.channels.mail import Relay
from gateway.settings import RelaySettings
from tests.support.postoffice import post_office

ONE, OTHER = "edo@cfr.example", "edo@far.example"
DENIED = "554 5.7.1 Relay access denied"


@contextmanager
def scripted(replies):
    """A relay that answers a command by the first key that starts it. A reply that ends in ! is its last."""
    heard, usual = [], {"greeting": "220 ready", "DATA": "354 go on", "QUIT": "221 bye!"}

    class Session(socketserver.StreamRequestHandler):
        def handle(self):
            line = "greeting"
            while line:
                heard.append(line)
                reply = next(
                    (text for start, text in (replies | usual | replies).items() if line.startswith(start)), ""
                )
                self.wfile.write(f"{reply.rstrip('!') or '250 ok'}\r\n".encode())
                while reply.startswith("354") and self.rfile.peek(3)[:3] not in (b".\r\n", b""):
                    heard.append(self.rfile.readline().decode().strip())
                line = "" if reply.endswith("!") else self.rfile.readline().decode().strip()

    with socketserver.TCPServer(("127.0.0.1", 0), Session) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            yield server.server_address[1], heard
        finally:
            server.shutdown()


def send(port, *addresses, sender="edo@ats.example", body=b"x\r\n", recheck=lambda: None, **settings):
    relay = Relay(RelaySettings(**{"host": "127.0.0.1", "port": port, "tls": "none"} | settings))
    try:
        return relay.send(Parcel([b"Subject: x\r\n\r\n", body], sender, addresses or [ONE], recheck=recheck))
    finally:
        relay.rest()


@pytest.mark.parametrize(
    "replies",
    [
        {"greeting": "554 go away!"},
        {"EHLO": "550 bad name", "HELO": "550 bad name"},
        {"EHLO": "550 bad name!"},
        {"MAIL": "550 not you"},
        {"RCPT": DENIED},
        {"RCPT": f"{DENIED}!"},
        {f"RCPT TO:<{ONE}>": "550 5.1.1 no such user", "RCPT": DENIED},
        {"DATA": "530 5.7.0 log in first"},
        {".": "550 5.7.60 no right to send as this sender"},
    ],
    ids=str,
)
def test_a_refusal_of_us_holds_the_channel_and_settles_no_address(replies):
    with scripted(replies) as (port, _):
        outcome = send(port, ONE, OTHER)
    assert (outcome.result, outcome.accepted, outcome.refused) == (Result.HELD, (), ())
    assert outcome.sentence.text().endswith(list(replies.values())[-1].rstrip("!"))


@pytest.mark.parametrize("replies", [{"MAIL": "552 5.3.4 too big"}, {"RCPT": "550 who?"}, {".": "554 spam"}], ids=str)
def test_a_refusal_of_the_recipient_or_the_message_fails_it(replies):
    with scripted(replies) as (port, _):
        outcome = send(port)
    assert (outcome.result, outcome.channel_is_down) == (Result.FAILED, False)


def test_a_busy_relay_is_only_tried_again():
    with scripted({"greeting": "421 busy!"}) as (port, _):
        assert send(port).result is Result.DEFERRED


def test_an_address_that_the_relay_takes_gets_the_message_while_another_waits():
    with scripted({f"RCPT TO:<{OTHER}>": DENIED}) as (port, _):
        outcome = send(port, OTHER, ONE)
    assert (outcome.result, outcome.accepted, outcome.refused, outcome.deferred) == (Result.SENT, [ONE], [], [OTHER])


@pytest.mark.parametrize("settings", [{"tls": "starttls"}, {"username": "edo"}], ids=str)
def test_a_relay_that_lacks_what_the_settings_ask_for_is_offered_nothing(settings):
    with scripted({}) as (port, heard):
        outcome = send(port, **settings)
    assert outcome.result is Result.HELD and "does not offer" in outcome.sentence.text() and len(heard) == 2


def test_an_old_relay_hears_our_name_in_helo_too():
    with scripted({"EHLO": "500 what?"}) as (port, heard):
        assert send(port, helo="edo.ats.example").result is Result.SENT
    assert heard[1:3] == ["EHLO edo.ats.example", "HELO edo.ats.example"]


def test_a_message_recalled_while_we_connected_is_not_offered():
    def recall():
        raise Recalled

    with scripted({}) as (port, heard), pytest.raises(Recalled):
        send(port, recheck=recall)
    assert [each for each in heard if each.startswith("MAIL")] == []


def test_a_line_that_is_only_a_dot_does_not_end_the_message():
    with scripted({}) as (port, heard):
        send(port, body=b".\r\n.last\r\n")
    assert heard[-4:] == ["..", "..last", ".", "QUIT"]


def test_real_postfix():
    rules = """
smtpd_helo_restrictions = reject_non_fqdn_helo_hostname
smtpd_sender_restrictions = check_sender_access inline:{barred@ats.example=REJECT}
smtpd_relay_restrictions = reject_unauth_destination
smtpd_recipient_restrictions = check_recipient_access inline:{closed@cfr.example=REJECT}
virtual_mailbox_maps = inline:{edo@cfr.example=1, closed@cfr.example=1, edo@ats.example=1}
smtpd_error_sleep_time = 0
"""
    with post_office(ONE, rules=rules) as ports:
        found = {
            "as it should be": send(ports.smtp),
            "a short name": send(ports.smtp, helo="gateway"),
            "our address": send(ports.smtp, sender="barred@ats.example"),
            "relaying": send(ports.smtp, OTHER),
            "an unknown user": send(ports.smtp, "nobody@cfr.example"),
            "a barred recipient": send(ports.smtp, "closed@cfr.example"),
        }
    assert [each.result for each in found.values()] == ["sent", "held", "held", "held", "failed", "failed"], found


@pytest.mark.parametrize(
    ("rules", "words"),
    [
        ("smtpd_client_restrictions = reject", "Client host rejected"),
        ("smtpd_client_restrictions = reject\nsmtpd_delay_reject = no", "Client host rejected"),
        ("smtpd_tls_security_level = encrypt\nsmtpd_tls_cert_file = none", "STARTTLS"),
    ],
    ids=["at RCPT", "in the greeting", "TLS required"],
)
def test_real_postfix_that_refuses_our_host(rules, words):
    with post_office(ONE, rules=rules) as ports:
        outcome = send(ports.smtp)
    assert outcome.result is Result.HELD and words in outcome.sentence.text(), outcome
