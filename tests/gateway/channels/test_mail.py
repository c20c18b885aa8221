import asyncio
import ssl
from datetime import datetime

import pytest
from aiosmtpd.smtp import SMTP, AuthResult

from formcatalog.forms import Channel
from gateway.channels.base import Parcel, Result
from gateway.channels.table import CHANNELS
from signing import buffers
from signing.mail import smime
from tests.support import openssl, pki
from tests.support.gateway import ENCRYPTED, TO_CFR, holder
from tests.support.relay import DROP, Relay


def last_words(gateway, document_id):
    return gateway.delivery(document_id)["evidence"][-1]["detail"]


@pytest.mark.parametrize("trouble", ["451 4.3.0 try later", "421 4.3.2 closing", DROP])
def test_a_retry_sends_the_same_bytes_after_a_growing_pause(gateway, relay, clock, trouble):
    relay.data_replies = [trouble, trouble]
    document_id, pauses = gateway.send(), []
    for attempts in (1, 2):
        gateway.serve()
        gateway.serve()  # a restart does not cut the pause short
        delivery = gateway.delivery(document_id)
        assert (delivery["state"], delivery["attempts"]) == ("queued", attempts)
        moments = delivery["next_attempt_at"], delivery["evidence"][-1]["at"]
        pauses.append((datetime.fromisoformat(moments[0]) - datetime.fromisoformat(moments[1])).total_seconds())
        clock.advance(seconds=pauses[-1] + 1)
    gateway.serve()
    assert pauses == [60, 120]
    assert gateway.state(document_id) == "sent"
    assert len(relay.offered) == 3 and len(set(relay.offered)) == 1


def test_a_5xx_fails_with_the_relays_words_and_the_rest_go_on(gateway, relay):
    relay.data_replies = ["554 5.7.1 content rejected"]
    documents = gateway.send(), gateway.send()
    assert gateway.serve()["failed"] == 1
    by_state = {gateway.state(each): each for each in documents}  # either may reach the relay first
    assert set(by_state) == {"failed", "sent"}
    assert last_words(gateway, by_state["failed"]) == "554 5.7.1 content rejected"


def test_a_relay_that_stays_down_fails_the_delivery_in_the_end(gateway, clock):
    with (gone := Relay()).listening():
        gateway.configure("mail", port=gone.port)
    document_id = gateway.send()
    gateway.serve()
    assert gateway.state(document_id) == "queued"
    clock.advance(hours=73)
    gateway.serve()
    assert gateway.state(document_id) == "failed" and "Gave up" in last_words(gateway, document_id)


def test_each_of_a_partys_addresses_is_settled_on_its_own(gateway, relay, clock):
    gateway.edo("party", "update", "CFR", *(f"--email={name}@cfr.example" for name in ("good", "gone", "busy")))
    relay.rcpt_replies = {"gone@cfr.example": ["550 no such user"], "busy@cfr.example": ["452 mailbox full"]}
    document_id = gateway.send(TO_CFR)
    gateway.serve()
    assert gateway.state(document_id) == "sent" and "gone@cfr.example: 550" in last_words(gateway, document_id)
    clock.advance(minutes=2)
    assert gateway.serve()["queued"] == 0
    assert [mail.addresses for mail in relay.received] == [["good@cfr.example"], ["busy@cfr.example"]]


def test_a_new_address_or_certificate_seals_anew(gateway, relay, clock):
    relay.data_replies = ["451 later"]
    gateway.send()
    gateway.serve()
    gateway.edo("party", "update", "SEVERGEN", "--email", "new@sever.example", "--cert", gateway.pair("NEW")[0])
    clock.advance(minutes=2)
    gateway.serve()
    (mail,) = relay.received
    assert mail.addresses == ["new@sever.example"]
    assert smime.unwrap(mail.content, holder("rsa", "NEW").identity, pki.policy("rsa")).verification.trusted
    assert len(gateway.stored_files()) == 3  # the document and both copies


@pytest.mark.parametrize("loss", ["key", "certificate"])
def test_nothing_leaves_unsigned_or_in_clear_when_a_key_goes(gateway, relay, loss):
    document_id = gateway.send(ENCRYPTED)
    if loss == "key":
        gateway.edo("key", "retire", gateway.edo("key", "list")[0]["id"])
    else:
        gateway.edo("party", "update", "SEVERGEN", "--retire-cert", holder("rsa", "SEVERGEN").certificate.fingerprint)
    (waiting,) = gateway.serve()["waiting"]
    assert loss in waiting["reason"] and relay.offered == [] and gateway.state(document_id) == "queued"

    gateway.edo("party", "update", "SEVERGEN", "--cert", gateway.pair("SEVERGEN")[0])
    gateway.edo("key", "add", "--cert", gateway.pair("ATS")[0], "--key", gateway.pair("ATS")[1])
    assert gateway.serve()["sent"] == 1


def test_a_connection_is_reused(gateway, relay):
    gateway.configure("mail", connections=1)
    for _ in range(5):
        gateway.send()
    gateway.serve()
    assert (len(relay.received), len(relay.connections)) == (5, 1)


def test_mail_over_the_relays_limit_fails_with_the_limit_named(gateway):
    with (small := Relay()).listening(data_size_limit=2000):
        gateway.configure("mail", port=small.port)
        document_id = gateway.send()
        gateway.serve()
    assert gateway.state(document_id) == "failed" and "limit is 2000" in last_words(gateway, document_id)


def test_a_name_cannot_add_a_header(gateway, relay):
    assert gateway.refusal("party", "update", "CFR", "--name", "ЦФР\nBcc: x@y.example")["code"] == "bad_value"
    assert (
        gateway.refusal("party", "update", "CFR", "--email", "a@b.example\nBcc: x@y.example")["code"] == "bad_address"
    )
    name = "=?utf-8?Q?=0D=0ABcc:_x@y.example?=.xls"
    gateway.configure("mail", subject="$filename")
    gateway.send(TO_CFR, "--name", name)
    gateway.serve()
    message = openssl.parse(relay.received[0].content)
    assert message["Bcc"] is None and message["Subject"] == name


class TestTls:
    @pytest.fixture(autouse=True)
    def _certificate(self, gateway, tmp_path):
        self.certificate, key = tmp_path / "relay.crt", tmp_path / "relay.key"
        options = ["-subj", "/CN=relay", "-addext", "subjectAltName=IP:127.0.0.1", "-out", self.certificate]
        openssl.openssl("req", "-x509", "-newkey", "rsa:2048", "-nodes", "-keyout", key, *options)
        self.context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        self.context.load_cert_chain(self.certificate, key)
        self.gateway, self.relay = gateway, Relay()

    def deliver(self, server, **settings):
        with self.relay.listening(**server):
            self.gateway.configure("mail", port=self.relay.port, **settings)
            document_id = self.gateway.send()
            self.gateway.serve()
        return self.gateway.state(document_id), last_words(self.gateway, document_id)

    @pytest.mark.parametrize(("password", "state"), [("right", "sent"), ("wrong", "queued")])
    def test_starttls_with_auth(self, password, state):
        def authenticator(server, session, envelope, mechanism, given):
            return AuthResult(success=(given.login, given.password) == (b"edo", b"right"), handled=False)

        server = {"tls_context": self.context, "auth_required": True, "authenticator": authenticator}
        found = self.deliver(server, tls="starttls", ca_file=self.certificate, username="edo", password=password)
        assert found[0] == state

    def test_implicit_tls(self):
        assert self.deliver({"implicit_tls": self.context}, tls="implicit", ca_file=self.certificate)[0] == "sent"

    def test_an_untrusted_relay_gets_nothing(self):
        state, words = self.deliver({"tls_context": self.context}, tls="starttls")
        assert (state, self.relay.offered) == ("queued", []) and "certificate verify failed" in words

    def test_a_relay_without_starttls_gets_nothing(self):
        state, words = self.deliver({}, tls="starttls")
        assert (state, self.relay.offered) == ("queued", []) and "STARTTLS" in words


def test_every_channel_of_the_catalog_is_in_the_table():
    assert CHANNELS.keys() == set(Channel)


@pytest.mark.parametrize("chunk", [1, 2, 3])
def test_dots_arrive_as_they_are_wherever_a_chunk_ends(gateway, relay, monkeypatch, chunk):
    monkeypatch.setattr(buffers, "CHUNK", chunk)
    message = b".a: b\r\n\r\n.\r\n..\r\na.b\r\n.c\r\n"
    with gateway.home() as home:
        carrier = CHANNELS[Channel.MAIL].carrier(home.settings)
    carrier.send(Parcel([message], "edo@ats.example", ["a@a.example"]))
    carrier.rest()
    assert relay.offered == [message]


@pytest.mark.parametrize(("reply", "result"), [("552 too big", Result.FAILED), ("250 OK", Result.DEFERRED)])
def test_a_reply_before_the_end_of_a_message_is_heard_but_proves_no_sending(gateway, relay, monkeypatch, reply, result):
    async def answer_at_once(server, _):
        await server.push("354 go on")
        await server._reader.read(1)
        await server.push(reply)
        await asyncio.sleep(600)

    monkeypatch.setattr(SMTP, "smtp_DATA", answer_at_once)
    with gateway.home() as home:
        carrier = CHANNELS[Channel.MAIL].carrier(home.settings)
    outcome = carrier.send(Parcel([(b"x" * 1022 + b"\r\n") * 1024] * 32, "edo@ats.example", ["a@a.example"]))
    carrier.rest()
    assert (outcome.result, outcome.sentence.text()) == (result, reply)
