"""Archiving an incoming document, together with our answer to it."""

from dataclasses import dataclass, field
from datetime import datetime

from sqlmodel import col, select

from formcatalog.dates import parse_period
from formcatalog.errors import CatalogError
from formcatalog.forms import Form
from gateway.channels.addressing import NO_MAILBOX
from gateway.clock import MOSCOW, moscow_date
from gateway.deadlines.timing import timing_of
from gateway.documents import editions
from gateway.documents.evidence import record_evidence
from gateway.documents.receipts import Receipt
from gateway.errors import Refusal
from gateway.home import Home
from gateway.inbound.contents import Contents
from gateway.inbound.examination import Rejection, examine, identify, signed_content
from gateway.pki.keyring import Keyring, PrivateKeys
from gateway.registry.parties import Parties
from gateway.registry.schedule import Schedule
from gateway.store.blobs import Staged
from gateway.store.ids import is_earlier, new_document_id
from gateway.store.journal import Change
from gateway.store.tables.base import Record
from gateway.store.tables.documents import Delivery, Document, SealedCopy, Signature, State
from gateway.store.tables.inbound import Answer, Message
from signing.keys.identity import Identity


@dataclass
class Intake:
    """`prepare` does the slow checks with no lock held; `commit` decides and writes."""

    home: Home
    contents: Contents
    by_mail: bool  # whether to mail the answer
    staged: list[Staged] = field(default_factory=list)

    def prepare(self, private_keys: PrivateKeys, received_at: datetime, form_code: str | None) -> None:
        home = self.home
        with home.reading() as session:
            self._party, self._form, self._revision = identify(home, session, self.contents, received_at, form_code)
            self._held = Parties(session, [self._party.code]).certificates_of(self._party)
            keyring = Keyring(session, home.settings)
        self._signer = _receipt_signer(private_keys, keyring, self._form, home.clock.now())
        self._file = self._stage(self.contents.data)
        self._rejection = examine(home, self.contents, self._file.path, self._party, self._form)
        self._origin_id = self.contents.header("X-EDO-Document")

    def commit(self, change: Change, message: Message) -> None:
        schedule = Schedule(change.session, self.home.settings)
        document = self._document(schedule, message)
        first = self._first_answer(change, document)
        if first is None or first.rejection:
            self._rejection = self._rejection or self._judge_update(change, schedule, document)
        # A rejected document is judged anew, since its sender or we may have mended the cause.
        if first and first.rejection in (None, self._rejection and self._rejection.code):
            self._answer_again(change, message, first)
        else:
            self._archive(change, message, document)
            self.home.blobs.keep(self.staged)

    def discard(self) -> None:
        for each in self.staged:
            each.discard()

    def _document(self, schedule: Schedule, message: Message) -> Document:
        try:
            given = parse_period(self.contents.header("X-EDO-Period") or "")
        except CatalogError:
            given = None
        timing = timing_of(schedule, self._form, self.contents.filename, given, moscow_date(message.received_at))
        return Document(
            id=new_document_id(message.received_at),
            form_code=self._form.code,
            revision=self._revision,
            filename=self.contents.filename,
            sha256=self._file.sha256,
            size=self._file.size,
            period=str(timing.period) if timing.period else None,
            period_source=timing.source,
            accepted_at=message.received_at,
            accepted_by=f"party:{self._party.code}",
            incoming=True,
            ground=self.contents.header("X-EDO-Ground"),
        )

    def _first_answer(self, change: Change, document: Document) -> Answer | None:
        query = select(Answer).join(Document).join(Delivery).order_by(col(Document.accepted_at).desc())
        query = query.where(
            Document.sha256 == document.sha256,
            Document.form_code == document.form_code,
            col(Document.destroyed_at).is_(None),
            Delivery.party_code == self._party.code,
            Answer.origin_id == self._origin_id,
        )
        answers = change.session.exec(query if self._origin_id else query.where(Document.period == document.period))
        return min(answers, key=lambda each: each.rejection is not None, default=None)

    def _judge_update(self, change: Change, schedule: Schedule, document: Document) -> Rejection | None:
        form = self._form
        if not editions.has_update_rules(form):
            document.replaces = self._named_predecessor(change)
            return None
        earlier = editions.standing(change.session, document, self._party.code)
        if earlier and self._was_overtaken_by(change.session.get_one(Answer, earlier[0].id)):
            return Rejection("superseded", "Более поздняя редакция этого документа уже получена.")
        try:
            update = editions.judge_update(schedule, form, document, earlier)
        except Refusal as refusal:
            if refusal.code != "ground_required":
                raise
            return Rejection(
                refusal.code, f"Не указано допустимое основание актуализации ({', '.join(form.update_grounds)})."
            )
        if update.missed_cut_off:
            ended = f"{update.missed_cut_off.astimezone(MOSCOW):%d.%m.%Y %H:%M}"
            return Rejection(
                "left_without_consideration", f"Оставлен без рассмотрения: срок актуализации истек {ended} МСК."
            )
        document.replaces = earlier[0].id if earlier and document.period_source != "rule" else None
        return None

    def _was_overtaken_by(self, standing: Answer) -> bool:
        """Mail does not keep its order."""
        names_it = self.contents.header("X-EDO-Replaces") == standing.origin_id
        return not names_it and is_earlier(self._origin_id, standing.origin_id)

    def _named_predecessor(self, change: Change) -> str | None:
        if not (named := self.contents.header("X-EDO-Replaces")):
            return None
        query = select(Document.id).join(Answer).join(Delivery).where(Answer.origin_id == named)
        return change.session.exec(query.where(Delivery.party_code == self._party.code)).first()

    def _archive(self, change: Change, message: Message, document: Document) -> None:
        rejection, at = self._rejection, message.received_at
        delivery = Delivery(
            document_id=document.id, party_code=self._party.code, channel=self._form.channel, queued_at=at, out_at=at
        )
        copy = self._seal_receipt(change, delivery)
        answer = Answer(
            document_id=document.id,
            origin_id=self._origin_id,
            rejection=rejection.code if rejection else None,
            copy_id=copy.id,
            awaits_inbox=rejection is None,
        )
        self._queue(change, answer)
        message.document_id = document.id
        change.record(
            "document.received", document.id, document, delivery, copy, answer, *self._signature(document, delivery)
        )
        words = rejection.reason if rejection else f"Received from {self._party.code} and accepted."
        if not rejection and document.period_source == "rule":
            words += f" It names no period, so {document.period} is a guess."
        state = State.REJECTED if rejection else State.CONFIRMED
        record_evidence(change, delivery, "received", words, to=state, code=answer.rejection, message=message.id)

    def _signature(self, document: Document, delivery: Delivery) -> list[Record]:
        contents, at = self.contents, document.accepted_at
        signer = next(each for each in contents.verifications[0].signers if each.certificate in self._held)
        assert signer.certificate
        row = Signature(
            document_id=document.id,
            der=contents.signature or b"",  # empty: the signature is the message's, or inside the XML
            signer=signer.certificate.fingerprint,
            signed_at=at,
            stamped_at=signer.stamped_at,
        )
        if (handed_on := signed_content(contents, self._form)) is contents.data:
            return [row]
        staged = self._stage(handed_on)
        row.content_sha256, row.content_size = staged.sha256, staged.size
        return [row, SealedCopy(delivery_id=delivery.id, sha256=staged.sha256, size=staged.size, sealed_at=at)]

    def _seal_receipt(self, change: Change, delivery: Delivery) -> SealedCopy:
        rejection, sender = self._rejection, self.home.settings.mail.sender or NO_MAILBOX
        named = self._origin_id or self.contents.filename
        receipt = Receipt(named, self._file.sha256, *((rejection.reason, rejection.code) if rejection else ()))
        letter, raw = receipt.as_message(self._signer, sender, self._party.emails, change.now)
        staged = self._stage(raw)
        return SealedCopy(
            delivery_id=delivery.id,
            sha256=staged.sha256,
            size=staged.size,
            sealed_at=change.now,
            **letter.envelope(self._party.emails),
        )

    def _answer_again(self, change: Change, message: Message, first: Answer) -> None:
        message.document_id = first.document_id
        self._queue(change, first)
        delivery = change.session.exec(select(Delivery).where(Delivery.document_id == first.document_id)).one()
        record_evidence(
            change, delivery, "repeated", "Received again; the first answer stands.", first, message=message.id
        )

    def _queue(self, change: Change, answer: Answer) -> None:
        """To the party's registered addresses, never to the one that the message names."""
        if self.by_mail and self._party.emails:
            answer.addresses, answer.attempts = self._party.emails, 0
            answer.queued_at = answer.next_attempt_at = change.now

    def _stage(self, data: bytes) -> Staged:
        self.staged.append(self.home.blobs.stage([data]))
        return self.staged[-1]


def _receipt_signer(private_keys: PrivateKeys, keyring: Keyring, form: Form, at: datetime) -> Identity:
    try:
        return private_keys.signer(keyring, form.signature_oid, at)
    except Refusal:  # the form's OID binds its sender; any key of ours may answer
        return private_keys.signer(keyring, None, at)
