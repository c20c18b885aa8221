import asyncio
import io
import smtplib
import socket
from contextlib import closing, contextmanager

import pytest

from gateway.daemon import listener
from gateway.inbound.receiver import Receiver
from tests.support.gateway import eventually

OWN = "edo@ats.example"


@contextmanager
def client_of(gateway, protocol="smtp", **settings):
    gateway.configure("inbound", port=0, protocol=protocol, **settings)
    with gateway.home() as home, listener.listening(receiver := Receiver(home)) as address:
        host, port = address.split(":")
        with closing((smtplib.LMTP if protocol == "lmtp" else smtplib.SMTP)(host, int(port), "a.example")) as client:
            client.ehlo()
            yield client
        receiver.handle_pending()


def test_smtputf8_with_a_cyrillic_sender_and_our_cyrillic_domain(gateway):
    with client_of(gateway, addresses=["edo@атс.рф"]) as client:
        client.sendmail("иван@пример.рф", ["edo@атс.рф"], "Subject: Реестр\r\n\r\n".encode(), ["SMTPUTF8"])
    assert [each["subject"] for each in gateway.edo("quarantine", "list")] == ["Реестр"]


def test_a_message_is_taken_up_to_the_limit_and_lmtp_refuses_it_for_each_recipient(gateway):
    with client_of(gateway, "lmtp", max_message_mib=1 / 1024, addresses=["two@ats.example"]) as client:
        replies = []
        for size in (1025, 1024):
            client.mail("a@a.example"), client.rcpt(OWN), client.rcpt("two@ats.example")
            client.sock.settimeout(30)
            replies.append((client.data(b"\r\n".rjust(size, b"x"))[0], client.getreply()[0]))
    assert replies == [(552, 552), (250, 250)]


def test_every_piece_of_a_slow_message_puts_off_the_timeout(gateway, monkeypatch):
    """The listener's own timer is watched, so that the test need not wait for it."""
    sessions, made = [], listener.SMTP.connection_made
    monkeypatch.setattr(listener.SMTP, "connection_made", lambda self, to: (sessions.append(self), made(self, to)))
    with client_of(gateway) as client:
        client.mail("a@a.example"), client.rcpt(OWN), client.docmd("DATA")
        timer = sessions[0]._timeout_handle
        client.send(b"Subject: slow\r\n")
        assert eventually(timer.cancelled, 20)


def test_silence_ends_a_connection(gateway, monkeypatch):
    monkeypatch.setattr(listener, "_SILENCE_SECONDS", 0.05)
    gateway.configure("inbound", port=0)
    with gateway.home() as home, listener.listening(Receiver(home)) as address:
        host, port = address.split(":")
        with socket.create_connection((host, int(port)), 30) as connection:
            assert len(connection.makefile("rb").readlines()) <= 1  # the greeting, and then the end


def test_one_address_may_send_only_so_many_messages_a_minute(gateway):
    with client_of(gateway, max_per_minute=1) as client:
        client.sendmail("a@a.example", [OWN], b"Subject: 1\r\n\r\n")
        with pytest.raises(smtplib.SMTPRecipientsRefused, match="451"):
            client.sendmail("a@a.example", [OWN], b"Subject: 2\r\n\r\n")


def test_a_message_is_stored_with_its_dots_as_they_were(gateway):
    message = b"Subject: dots\r\n\r\n.\r\n..\r\n.a\r\n"
    with client_of(gateway) as client:
        client.sendmail("a@a.example", [OWN], message)
    assert [each.read_bytes() for each in gateway.stored_files()] == [message]


def test_a_line_that_is_too_long_is_refused_and_the_session_goes_on(gateway):
    with client_of(gateway) as client:
        client.mail("a@a.example"), client.rcpt(OWN)
        assert client.data(b"x" * (1 << 17) + b".\r\nQUIT\r\n")[0] == 500
        assert client.noop()[0] == 250
    assert gateway.stored_files() == []


def test_a_dot_at_the_end_of_a_line_that_is_too_long_does_not_end_the_message():
    async def left_unread():
        (reader := asyncio.StreamReader(limit=8)).feed_data(b"x" * 20 + b".")
        reading = asyncio.create_task(listener._read_message(reader, io.BytesIO(), 1000))
        await asyncio.sleep(0)
        reader.feed_data(b"\r\nRSET\r\n.\r\nQUIT\r\n")
        await reading
        return await reader.read(100)

    assert asyncio.run(left_unread()) == b"QUIT\r\n"


def test_with_no_room_for_temporary_files_the_sender_is_told_to_try_later(gateway, monkeypatch):
    monkeypatch.setattr(listener, "MOST_IN_MEMORY", 1)
    with client_of(gateway) as client, monkeypatch.context() as patch:
        patch.setattr("tempfile.tempdir", str(gateway.folder / "missing"))
        client.mail("a@a.example"), client.rcpt(OWN)
        assert client.data(b"Subject: 1\r\n\r\nQUIT\r\n")[0] == 451
        assert client.noop()[0] == 250
