"""The work that is given to one home while its commands are killed, and a record of what it answered."""

import hashlib
import re
import smtplib
from dataclasses import dataclass
from itertools import count

from gateway.demo.samples import sample
from tests.support import wrapping
from tests.support.gateway import ENCRYPTED, FORMS, PRIVATE, TO_CFR
from tests.support.load import PARTICIPANTS
from tests.support.office import Office, document

WORKS = ("send", "serve", "receive", "listen", "stamp", "renew", "rehash", "purge")
SHORT_LIVED = (TO_CFR, PRIVATE)  # kept for a month; the other forms outlast any run
_DAYS_BETWEEN_PURGES = 20  # so each document meets one purge inside its month


@dataclass
class Offered:
    """A file that the gateway was given. It may have been taken even if no answer came."""

    form: str
    party: str
    content: bytes
    day: int
    is_acknowledged: bool = False
    id: str | None = None
    is_held: bool = False

    @property
    def sha256(self):
        return hashlib.sha256(self.content).hexdigest()


def prepare(gateway):
    Office(gateway)
    for form in SHORT_LIVED:
        gateway.amend(form, "--retention", "1 месяц")
    return gateway


class Workload:
    def __init__(self, gateway, killer, rng):
        self.gateway, self._killer, self._forker, self._rng = gateway, killer, killer.forker, rng
        self.outgoing, self.incoming = {}, {}  # by the file's name
        self.day, self.is_purge_unfinished = 0, False
        self._numbers, self._unanswered = count(), {}

    def edo(self, *arguments):
        """A command that is left to finish."""
        self._forker.start(self._line(arguments), self.day)
        self._forker.wait()
        answer = self._forker.answer()
        assert answer is not None and "error" not in answer, (answer, self._forker.log())
        return answer

    def send(self):
        arguments = self._again_or_new("send", self._rng.choice((self._one_file, self._manifest)))
        if (answer := self._interrupt("send", *arguments)) is None:
            self._unanswered["send"] = arguments
        else:
            self._note_accepted(answer.get("accepted", [answer]))

    def serve(self):
        self._accept_more()
        self._interrupt("serve", "serve", "--until-idle")

    def receive(self):
        name, message = mail = self._again_or_new("receive", self._mail)
        if (answer := self._interrupt("receive", "receive", self.gateway.write("incoming.eml", message))) is None:
            self._unanswered["receive"] = mail
        else:
            self.incoming[name].is_acknowledged = True
            self.incoming[name].id = answer["document"]

    def listen(self):
        """The whole daemon, which takes mail by SMTP while it sends and does its periodic work."""
        mails = [self._mail() for _ in range(4)]

        def post(ready):
            while not (address := re.search(r"mail=\S*?(\d+)\s(?s:.*)site=", self._forker.log())):
                if self._forker.ends_within(0.005):
                    return False
            with smtplib.SMTP("127.0.0.1", int(address[1]), "localhost", timeout=120) as client:
                for number, (name, message) in enumerate(mails):
                    if number == 1:  # a daemon that has just started is slow to answer, and the kill would come first
                        ready()
                    try:
                        client.sendmail("a@a.example", "edo@ats.example", message)
                        self.incoming[name].is_acknowledged = True
                    except smtplib.SMTPDataError as refusal:
                        assert refusal.smtp_code == 451
                    except smtplib.SMTPServerDisconnected:
                        return True
                client.close()
                return False

        self._interrupt("listen", "serve", client=post)

    def stamp(self):
        self._accept_more()
        self._interrupt("stamp", "archive", "stamp")

    def renew(self):
        self._cover()
        self._interrupt("renew", "archive", "renew")

    def rehash(self):
        other = "sha384" if self._cover() == "sha512" else "sha512"
        self._interrupt("rehash", "archive", "renew", "--rehash", "--digest", other)

    def purge(self):
        if self.is_purge_unfinished and self._rng.random() < 0.5:
            return self._purge()
        self._accept_more()
        self.edo("serve", "--until-idle")
        if new := [each for each in self.outgoing.values() if each.id and each.day == self.day]:
            held = self._rng.choice([each for each in new if each.form in SHORT_LIVED] or new)
            held.is_held = bool(self.edo("hold", "add", "--document", held.id, "--reason", "a dispute"))
        self.day += _DAYS_BETWEEN_PURGES
        self._unanswered.clear()  # a repeat is recognised only until the first document is destroyed
        return self._purge()

    def _purge(self):
        self.is_purge_unfinished = self._interrupt("purge", "archive", "purge", "--confirm") is None

    def _cover(self):
        """Makes sure that there is something to renew. Returns the archive's digest."""
        if not self.outgoing:
            self._accept_more()
        return self.edo("archive", "stamp")["digest"]

    def _interrupt(self, work, *arguments, client=None):
        answer = self._killer.interrupt(work, self.gateway.path, self._line(arguments), self.day, client)
        return None if answer is None or "error" in answer else answer

    def _line(self, arguments):
        return ["--home", self.gateway.path, *arguments, "--json"]

    def _again_or_new(self, work, make):
        """A client that got no answer may try again or give up. Trying always would hide a half-made change."""
        earlier = self._unanswered.pop(work, None)
        return earlier if earlier and self._rng.random() < 0.5 else make()

    def _accept_more(self):
        self._note_accepted(self.edo(*self._manifest())["accepted"])

    def _note_accepted(self, accepted):
        for each in accepted:
            offered = self.outgoing[each["filename"]]
            offered.is_acknowledged, offered.id = True, each["id"]

    def _file(self):
        form = self._rng.choice((ENCRYPTED, *SHORT_LIVED))
        party = "CFR" if form == TO_CFR else self._rng.choice(PARTICIPANTS)
        name = f"document-{next(self._numbers)}.xls"
        self.outgoing[name] = Offered(form, party, sample(FORMS[form], self._text(name)), self.day)
        self.gateway.write(name, self.outgoing[name].content)
        return name, form, party

    def _one_file(self):
        name, form, party = self._file()
        return "send", self.gateway.folder / name, "--form", form, "--to", party, "--key", name

    def _manifest(self):
        rows = [f"{name},{form},{party},{name}\n" for name, form, party in (self._file() for _ in range(5))]
        table = "".join(["file,form,to,key\n", *rows]).encode()
        return "send", "--manifest", self.gateway.write(f"manifest-{next(self._numbers)}.csv", table)

    def _mail(self):
        name, party = f"IN_METER_n{next(self._numbers)}.xml", self._rng.choice(PARTICIPANTS)
        self.incoming[name] = offered = Offered("IN_METER", party, document(self._text(name)), self.day)
        return name, wrapping.mail(wrapping.carrying(wrapping.pair(name, offered.content, party)))

    def _text(self, name):
        """Some files are large enough to meet the full disk themselves."""
        return f"{name} {self._rng.randbytes(self._rng.choice((10, 1000, 40_000))).hex()}"
