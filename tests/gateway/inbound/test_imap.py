import base64
import re
import socketserver
import threading
from contextlib import suppress

import pytest

from gateway.inbound import imap
from gateway.inbound.receiver import Receiver
from gateway.operations.checks.incoming import check_incoming


class Conversation(socketserver.StreamRequestHandler):
    """Just enough of an IMAP server. `broken` maps a UID to what happens when its text is asked for."""

    disable_nagle_algorithm = True

    def handle(self):
        self.say(b"* OK ready")
        with suppress(ConnectionError):
            while words := self.read_command():
                tag, verb, *rest = [each for each in words if each != "UID"]
                outcome = getattr(self, verb.lower(), lambda *_: None)(*rest) or "OK"
                if outcome == "hang up":
                    return
                self.say(f"{tag} {outcome} done".encode())

    def say(self, line):
        self.wfile.write(line + b"\r\n")

    def read_command(self):
        line = self.rfile.readline().decode("ascii").rstrip()
        words = [atom or re.sub(r"\\(.)", r"\1", text) for text, atom in re.findall(r'"((?:[^"\\]|\\.)*)"|(\S+)', line)]
        if not line.endswith("}"):
            return words
        self.say(b"+ go on")
        return [*words[:-1], self.rfile.read(int(words[-1][1:-1])).decode(), *self.read_command()]

    def capability(self):
        self.say(b"* CAPABILITY IMAP4rev1 " + self.server.offers)

    def login(self, *given):
        self.server.logins.append(given)

    def authenticate(self, mechanism):
        self.say(b"+ ")
        self.login(*base64.b64decode(self.rfile.readline()).decode().split("\0")[1:])

    def select(self, folder):
        self.say(b"* 1 EXISTS\r\n* OK [UIDVALIDITY 1] ready")

    examine = select

    def search(self, span):
        found = [each for each in self.server.messages if str(each) == span or span.endswith("*")]
        self.say(" ".join(["* SEARCH", *map(str, found)]).encode())

    def fetch(self, uid, items):
        raw, section = self.server.messages.get(int(uid)), re.search(r"\[(.*)\]", items)
        if raw is None or (section and int(uid) in self.server.broken):
            return self.server.broken.get(int(uid)) if raw else "OK"
        size = self.server.estimate or len(raw)
        text = b" BODY[%s] {%d}\r\n%s" % (section[1].encode(), len(raw), raw) if section else b""
        return self.say(b"* 1 FETCH (UID %d RFC822.SIZE %d%s)" % (int(uid), size, text))

    def logout(self):
        self.say(b"* BYE")


@pytest.fixture
def server(gateway):
    with socketserver.TCPServer(("127.0.0.1", 0), Conversation) as server:
        server.messages, server.broken, server.logins, server.offers, server.estimate = {}, {}, [], b"ID", None
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        gateway.configure("imap", host="127.0.0.1", port=server.server_address[1], tls="none", username="edo")
        yield server
        server.shutdown()


def poll(gateway):
    """The subjects of all the messages taken so far, with the reason why each is of no use."""
    with gateway.home() as home:
        imap.poll(receiver := Receiver(home))
        receiver.handle_pending()
    return [each["subject"] or each["code"] for each in reversed(gateway.edo("quarantine", "list"))]


@pytest.mark.parametrize("outcome", ["NO", "OK", "hang up"])
def test_a_message_that_cannot_be_fetched_stops_no_other_and_is_not_lost(gateway, server, outcome):
    server.messages = {uid: b"Subject: %d\r\n\r\ntext" % uid for uid in (1, 2, 3, 4)}
    server.broken = {1: outcome, 3: outcome}
    assert poll(gateway) == poll(gateway) == ["2", "4"] and "imap_unfetched" in gateway.alerts()
    with gateway.home() as home:
        assert "1, 3" in list(check_incoming(home))[-1].detail.text()
    del server.broken[1], server.messages[3]
    assert poll(gateway) == poll(gateway) == ["2", "4", "1"]
    with gateway.home() as home:
        assert [each.status for each in check_incoming(home)] == ["ok"]


@pytest.mark.parametrize("offers", [b"ID", b"AUTH=PLAIN"])
@pytest.mark.parametrize("login", [('ATS\\edo "robot"', 'a b"\\'), ("edo", "пароль"), ("эдо атс", "secret")])
def test_any_name_and_password_reach_the_server(gateway, server, login, offers):
    server.offers, server.messages = offers, {1: b"Subject: 1\r\n\r\n"}
    gateway.configure("imap", username=login[0], password=login[1])
    assert poll(gateway) == ["1"] and server.logins == [login]


@pytest.mark.parametrize("estimate", [None, 10], ids=["true size", "size understated"])
def test_a_message_over_the_limit_stays_in_the_mailbox(gateway, server, estimate):
    gateway.configure("inbound", max_message_mib=1 / 1024)
    server.messages = {uid: b"Subject: fits\r\n\r\n".ljust(size) for uid, size in ((1, 1025), (2, 1024))}
    server.estimate = estimate
    assert poll(gateway) == ["too_large", "fits"]
