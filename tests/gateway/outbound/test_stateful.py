"""Random sequences of all that can happen to outgoing documents, held against a small model.

The operator also acts while a batch is in a courier's hand: as it connects, and as a message is on the wire.
SENDING_SEQUENCES=10000 makes a long run, and SENDING_FIRST_SEED says where it starts.
"""

import email
import hashlib
import os
import random
import sqlite3
import threading
from collections import Counter
from contextlib import closing
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import pytest
from sqlmodel import select

from formcatalog.catalog import Revision
from formcatalog.dates import Period
from formcatalog.forms import Channel
from gateway.archive.integrity import verify_archive
from gateway.channels.base import Interrupted, Outcome, Result
from gateway.clock import Clock
from gateway.deadlines.departures import Departures
from gateway.demo.samples import sample
from gateway.documents.mail_reports import record_report
from gateway.documents.receipts import Receipt
from gateway.errors import Refusal
from gateway.inbound.confirmation import judge_receipt
from gateway.messages import verbatim
from gateway.operations import deliveries, keys, retrying, trust
from gateway.operations.parties import update_party
from gateway.outbound import queue
from gateway.outbound.accept import accept
from gateway.outbound.dispatch import Courier
from gateway.outbound.submission import Submission
from gateway.pki.keyring import PrivateKeys
from gateway.pki.places.base import GivenKey
from gateway.rates import Pace
from gateway.registry.catalog import add_revisions
from gateway.registry.parties import PartyEdit
from gateway.store.tables.documents import Delivery, SealedCopy, Signature
from signing.cms import envelopes
from tests.support import pki
from tests.support import sending_model as model
from tests.support.gateway import ENCRYPTED, FORMS, PRIVATE, Gateway, authority, holder

FIRST_SEED = int(os.environ.get("SENDING_FIRST_SEED", 0))
SEQUENCES = int(os.environ.get("SENDING_SEQUENCES", 20))
STEP = timedelta(minutes=10)
PARTIES = ("SEVERGEN", "VOLGSBYT")
KEYS = ("ATS", "NEW", "CFR")  # any three holders will do
ROWS = {
    "PLAIN": replace(FORMS[ENCRYPTED], code="PLAIN"),
    "UPDATED": replace(FORMS[ENCRYPTED], code="UPDATED", encrypt=False, update_grounds=("why",)),
    "SITE": replace(FORMS[PRIVATE], code="SITE", encrypt=True, deadline=None),
}
REFUSED = {"superseded", "wrong_state", "party_disabled", "no_signing_key", "no_encryption_certificate"}


class Sequence:
    """Drives one home, and is also its clock and the carrier of its couriers."""

    def __init__(self, home, private_keys, seed, seen):
        self.random, self.seen, self.trace = random.Random(seed), seen, []
        self.step, self.ticks, self.began = 1, 0, datetime.now(UTC)
        self.home = replace(home, clock=Clock())
        self.home.clock.now = self.now
        self.private_keys = private_keys
        self.parties = {code: model.Party([Gateway.address(code)], [code]) for code in PARTIES}
        self.keys, self.revoked, self.documents = ["ATS"], [], {}
        self.encrypts = {code: row.encrypt for code, row in ROWS.items()}
        self.faults = []  # a courier would take an assertion for a crash of its document

    def now(self):
        self.ticks += 1
        return self.began + STEP * self.step + timedelta(microseconds=self.ticks)

    def run(self):
        weights = {self.submit: 5, self.dispatch: 8, self.retry: 3, self.report: 4, self.receipt: 2, self.restart: 1}
        weights |= {self.cancel: 1, self.withdraw: 0.5, self.change_facts: 2, self.amend: 0.5}
        self.do(self.submit)
        for _ in range(self.random.randint(6, 16)):
            self.step += 1 if self.random.random() < 0.97 else 600  # longer than the gateway keeps trying
            self.do(self.pick(weights))
        self.check_proofs()
        assert verify_archive(self.home).problems == []

    def pick(self, weights):
        return self.random.choices(list(weights), list(weights.values()))[0]

    def do(self, action):
        try:
            action()
        except Refusal as refusal:
            self.log("refused", refusal.code)
            assert refusal.code in REFUSED, refusal
        assert not self.faults

    def log(self, what, *details):
        self.seen[what] += 1
        self.trace.append(f"{self.step}: {what} {' '.join(map(str, details))}")

    def some_document(self):
        return self.random.choice(list(self.documents.values()) or [None])

    def state_of(self, document):
        with self.home.reading() as session:
            return session.exec(select(Delivery.state).where(Delivery.document_id == document.id)).one()

    # The operator

    def submit(self):
        earlier = self.some_document() if self.random.random() < 0.6 else None
        earlier = earlier and self.random.choice([earlier, earlier.editions[-1]])
        form = earlier.form if earlier else self.pick({"PLAIN": 3, "UPDATED": 1, "SITE": 1})
        party = earlier.party if earlier else self.random.choice(PARTIES)
        content, ground = sample(ROWS[form], f"№ {len(self.documents)}"), "why" if form == "UPDATED" else None
        self.log("submit", form, party, earlier and earlier.id)
        submission = Submission([content], "a.xls", form, party, Period(2027, 1), ground=ground)
        new = accept(self.home, replace(submission, replaces=earlier and earlier.id)).id
        if form == "UPDATED":
            earlier = next((each for each in self.documents.values() if (each.form, each.party) == (form, party)), None)
        editions, digest = earlier.editions if earlier else [], hashlib.sha256(content).hexdigest()
        self.documents[new] = model.Document(new, form, party, digest, self.encrypts[form], editions)
        editions.append(self.documents[new])
        self.log("accepted", new)

    def retry(self):
        self.log("retry", (document := self.some_document()).id)
        was_queued = self.state_of(document) == "queued"  # then it is only hurried
        retrying.retry(self.home, document.id)
        document.retries += not was_queued

    def cancel(self):
        self.log("cancel", document_id := self.some_document().id)
        deliveries.cancel(self.home, document_id)

    def withdraw(self):
        self.log("withdraw", (document := self.some_document()).id)
        deliveries.withdraw(self.home, document.id)
        for each in document.sendings.values():
            each.withdrawn = True

    def amend(self):
        self.encrypts["PLAIN"] = encrypt = not self.encrypts["PLAIN"]
        self.log("amend", encrypt)
        with self.home.change() as change:
            add_revisions(change, [Revision("PLAIN", date(2020, 1, 1), replace(ROWS["PLAIN"], encrypt=encrypt))])

    def change_facts(self):
        code = self.random.choice(PARTIES)
        change = self.pick({self.readdress: 5, self.switch: 1, self.renew_certificate: 2, self.renew_key: 2})
        change(code, self.parties[code])

    def readdress(self, code, party):
        party.addresses = self.random.sample(
            [f"{name}@{code.lower()}.example" for name in "abc"], self.pick({1: 1, 2: 1})
        )
        self.edit(code, emails=party.addresses)

    def switch(self, code, party):
        party.active = not party.active
        self.edit(code, active=party.active)

    def renew_certificate(self, code, party):
        spare = [each for each in (code, f"{code} 2") if each not in (*party.certificates, *self.revoked)][:1]
        old, party.certificates = party.certificates, spare if self.random.random() < 0.8 else []
        self.edit(code, add_certificates=[holder("rsa", each).certificate for each in party.certificates])
        for name in old:
            if self.random.random() < 0.3:
                self.revoke(name)
            else:
                self.edit(code, retire_certificates=[holder("rsa", name).certificate.fingerprint])

    def renew_key(self, code, party):
        spare = [each for each in KEYS if each not in (*self.keys, *self.revoked)][:1]
        old, self.keys = self.keys, spare if self.random.random() < 0.8 else []
        self.log("keys", self.keys)
        for name in self.keys:
            pem = (self.home.path.parent / f"{name}.key").read_bytes()
            keys.add_key(self.home, GivenKey(holder("rsa", name).identity, pem))
        for name in old:
            if self.random.random() < 0.5:
                self.revoke(name)
            else:
                keys.retire_key(self.home, holder("rsa", name).certificate.fingerprint)

    def revoke(self, name):
        self.log("revoke", name)
        self.revoked.append(name)
        listed = (holder("rsa", each) for each in self.revoked)
        crl = pki.crl(authority("rsa").root, *listed, issued=len(self.revoked) / 100 - 0.5, until=900)
        trust.add_trust_file(self.home, "ca.crl", crl)

    def edit(self, code, **facts):
        self.log("party", code, list(facts), self.parties[code])
        update_party(self.home, code, PartyEdit(**facts))

    # What comes back, late and repeated

    def some_message(self):
        pairs = [(each, one) for each in self.documents.values() for one in each.sendings.values() if one.received_by]
        return self.random.choice(pairs or [(None, None)])

    def report(self):
        document, message = self.some_message()
        if message is None:
            return
        kind, address = (
            self.pick({"bounce": 5, "delivered": 2, "delay": 1, "expanded": 1}),
            self.random.choice(message.received_by),
        )
        self.log(kind, document.id, message.message_id, address)
        with self.home.change() as change:
            copy = change.session.exec(select(SealedCopy).where(SealedCopy.message_id == message.message_id)).one()
            record_report(change, copy, kind, verbatim(kind), address=address, expanded=kind == "expanded")
        if kind == "delivered":
            message.arrivals.append(self.step)
        elif kind != "delay":
            (message.bounced if kind == "bounce" else message.aliases).add(address)

    def receipt(self):
        document, message = self.some_message()
        if message is None or not self.parties[document.party].certificates:
            return
        verdict = self.pick({"rejected": 3, "accepted": 1})
        # With no Message-ID it is placed by its time, which is sure only for a message that is known to have left.
        is_placed = len(message.received_by) == len(message.taken) == 1 and not message.bounced
        in_reply_to = None if is_placed and self.random.random() < 0.5 else message.message_id
        self.log(verdict + " by receipt", document.id, message.message_id, in_reply_to)
        receipt = Receipt(document.id, document.sha256, "Нет" if verdict == "rejected" else None)
        signers = [holder("rsa", self.parties[document.party].certificates[0]).certificate]
        origin = {"sha256": message.message_id + verdict, "issued_at": message.made_at, "in_reply_to": in_reply_to}
        with self.home.change() as change:
            assert judge_receipt(change, "1", receipt, signers=signers, fault=None, **origin) == (document.id, None)
        document.answer(message, verdict)
        message.arrivals.append(self.step)

    # The daemon

    def restart(self):
        self.log("restart")
        queue.wake_waiting(self.home)

    def dispatch(self):
        for channel in (Channel.MAIL, Channel.SITE_PRIVATE):
            with self.home.reading() as session:
                due = queue.due(session, channel, self.now(), 50)
            if due:
                self.log("dispatch", channel)
                courier = Courier(self.home, self.private_keys, None, channel, threading.Event(), Pace(None))
                courier.carrier = self
                courier.carry(due)
        self.check_publications()

    def send(self, parcel):
        try:
            self.meanwhile()
            parcel.recheck()
            if not parcel.sender:
                return Outcome(Result.PUBLISHED, "Published")
            return self.relay(parcel) if parcel.addresses else Outcome(Result.FAILED, "No address is left")
        except Exception as fault:
            self.faults.append(fault)
            raise

    def meanwhile(self):
        if self.random.random() < 0.25:
            self.check_publications()
            self.log("in hand")
            self.do(self.pick({self.change_facts: 3, self.submit: 3, self.cancel: 2, self.retry: 1, self.report: 1}))

    def relay(self, parcel):
        mail = email.message_from_bytes(b"".join(parcel.content))
        document = self.documents[mail["X-EDO-Document"]]
        self.log("offered", document.id, mail["Message-ID"], parcel.addresses, mail["X-EDO-Replaces"])
        self.check_message(document, mail, parcel.addresses)
        answer = self.pick({"sent": 12, "partly": 4, "deferred": 2, "failed": 2, "held": 1, "killed": 1})
        self.log(answer)
        if answer in ("deferred", "failed", "held"):
            self.meanwhile()
            return Outcome(Result(answer), answer)
        taken, rest = (parcel.addresses[:1], parcel.addresses[1:]) if answer == "partly" else (parcel.addresses, [])
        new = model.Sending(mail["Message-ID"], [], self.now(), document.retries)
        message = document.sendings.setdefault(new.message_id, new)
        message.received_by += taken
        self.meanwhile()
        if answer == "killed":
            raise Interrupted
        message.taken |= dict.fromkeys(taken, self.step)
        return Outcome(Result.SENT, "250", taken, **{self.random.choice(["refused", "deferred"]): rest})

    # What must hold

    def check_message(self, document, mail, addresses):
        party = self.parties[document.party]
        assert party.active and set(addresses) <= set(party.addresses) and mail["X-EDO-Recipient"] == document.party
        assert mail["X-EDO-Replaces"] == document.replaces
        self.check_not_superseded(document)
        assert (mail.get_content_subtype() == "pkcs7-mime") == document.encrypted
        if document.encrypted:
            mail = email.message_from_bytes(self.opened(party, mail.get_payload(decode=True)))
        signed = [each for each in mail.walk() if (each.get_filename() or "").endswith((".sig", ".p7s"))]
        assert [self.is_by_our_key(each.get_payload(decode=True)) for each in signed] == [True, True]

    def check_publications(self):
        """No fact has changed since the last look, so a new publication must agree with the model as it stands."""
        waiting = [each for each in self.documents.values() if each.form == "SITE" and not each.sendings]
        for document in waiting:
            with self.home.reading() as session:
                delivery = session.exec(select(Delivery).where(Delivery.document_id == document.id)).one()
                if delivery.state != "published":
                    continue
                copy, signature = session.get(SealedCopy, delivery.sealed_id), session.get(Signature, document.id)
            self.log("published", document.id)
            assert self.parties[document.party].active and self.is_by_our_key(signature.der)
            self.opened(self.parties[document.party], b"".join(self.home.blobs.read(copy.sha256)))
            self.check_not_superseded(document)
            document.sendings["site"] = model.Sending(taken={"site": self.step})

    def check_not_superseded(self, document):
        for later in document.later:
            assert self.state_of(later) != "queued" and not later.proved_at, f"{document.id} left after {later.id}"

    def check_proofs(self):
        with self.home.reading() as session:
            found = [each for form in ROWS for some in Departures(session).by_party(form).values() for each in some]
        proved = {each.document_id: (each.at - self.began) // STEP for each in found}
        assert proved == {key: each.proved_at for key, each in self.documents.items() if each.proved_at}

    def opened(self, party, envelope):
        (name,) = party.certificates
        return envelopes.decrypt(envelope, holder("rsa", name).identity)

    def is_by_our_key(self, signature):
        return [name for name in KEYS if holder("rsa", name).certificate.der in signature] == self.keys != []


@pytest.fixture
def fresh_home(make_gateway, monkeypatch):
    """Puts one home back as it was made. A new home for each sequence would take most of the time."""
    rows = [Revision(code, None, row) for code, row in ROWS.items()]
    monkeypatch.setattr("gateway.operations.setup.builtin_revisions", lambda until: rows)
    monkeypatch.setattr("gateway.outbound.outcomes._LINGER_SECONDS", 3600)  # so that a seed always runs the same way
    gateway = make_gateway(shared=False).set_up(dict.fromkeys(PARTIES, "participant"))
    for name in KEYS:
        gateway.pair(name)
    database = gateway.path / "edo.sqlite3"
    with (
        closing(sqlite3.connect(database)) as live,
        closing(sqlite3.connect(":memory:")) as made,
        gateway.home() as home,
    ):
        live.backup(made)
        private_keys = PrivateKeys(home)
        label = set((gateway.path / "blobs").rglob("*"))

        def restore():
            made.backup(live)
            for path in set(gateway.stored_files()) - label:
                path.unlink()
            return home, private_keys

        yield restore


@pytest.mark.sqlite
def test_nothing_goes_astray_no_superseded_edition_leaves_and_no_proof_is_lost(fresh_home):
    seen, failed = Counter(), {}
    for seed in range(FIRST_SEED, FIRST_SEED + SEQUENCES):
        sequence = Sequence(*fresh_home(), seed, seen)
        try:
            sequence.run()
        except Exception as fault:
            failed[seed] = "\n".join([*sequence.trace, repr(sequence.faults or fault)])
        if progress := os.environ.get("SENDING_PROGRESS"):
            with Path(progress).open("a") as file:
                print(seed, f"FAILED\n{failed[seed]}" if seed in failed else "ok", file=file)
    print(dict(seen))
    assert not failed, f"Seeds {list(failed)} failed. The shortest:\n{min(failed.values(), key=len)}"
    assert all(seen[each] for each in ("offered", "in hand", "bounce", "retry", "published", "revoke"))
