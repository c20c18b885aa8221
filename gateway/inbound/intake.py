"""Archiving an incoming document, together with our answer to it."""

from dataclasses import dataclass

from sqlmodel import Session, func, select

from gateway.archive.standing import StandingContracts
from gateway.clock import moscow_date
from gateway.deadlines.timing import Timing
from gateway.documents.evidence import record_evidence
from gateway.errors import Refusal
from gateway.home import Home
from gateway.inbound import examination
from gateway.inbound.answers import Answering
from gateway.inbound.examination import Rejection
from gateway.inbound.keeping import Proof, Staging
from gateway.inbound.reports import Kind
from gateway.inbound.results import Item
from gateway.inbound.selection import Selection
from gateway.inbound.updates import History
from gateway.inbound.vouching import File
from gateway.messages import Sentence, verbatim
from gateway.pki.keyring import PrivateKeys
from gateway.registry.catalog import StoredCatalog
from gateway.registry.schedule import Schedule
from gateway.store.ids import new_document_id
from gateway.store.journal import Change
from gateway.store.tables.base import Record
from gateway.store.tables.documents import Delivery, Document, Evidence, SealedCopy, Signature, State
from gateway.store.tables.inbound import Answer, Message, Role
from signing.errors import SigningError

# A robot that answers each receipt with the same document would otherwise be answered for ever.
MOST_ANSWERS_TO_A_ROBOTS_REPEATS = 3
_OF_ONE_FILE = ("Document", "Replaces")
_NO_PERIOD = Rejection("bad_period", "Не удалось определить день или месяц, к которому относится документ.")


@dataclass(frozen=True)
class Arrival:
    """What the documents and receipts of one message share."""

    home: Home
    private_keys: PrivateKeys
    message: Message
    selection: Selection
    staging: Staging
    form_code: str | None  # named by a person, for files that do not say
    by_mail: bool  # whether to mail the receipts
    is_automatic: bool


class Intake:
    """Making one does the slow checks with no lock held. `commit` decides and writes."""

    def __init__(self, arrival: Arrival, file: File) -> None:
        self._arrival, self._file = arrival, file
        home, selection, staging = arrival.home, arrival.selection, arrival.staging
        today, owns = moscow_date(arrival.message.received_at), selection.owns_headers(file)
        with home.reading() as session:
            catalog, schedule = StoredCatalog(session), Schedule(session, home.settings)
            code = arrival.form_code or examination.form_code_of(file, catalog, owns_headers=owns)
            self._form, self._revision = catalog.form(code, today), catalog.revision_number(code, today)
            self._party = examination.sender_of(file, self._form, home.settings.gateway)
            try:
                timing, no_period = examination.timing_for(file, self._form, schedule, today, owns_headers=owns), None
            except Refusal as refusal:
                if refusal.code != "bad_period":
                    raise
                timing, no_period = Timing(), _NO_PERIOD
        self._origin_id, self._replaces = (file.header(f"X-EDO-{each}") if owns else None for each in _OF_ONE_FILE)
        stored = staging.stage(file.part.data).path
        self._rejection = (
            examination.examine(home, selection.contents, file, stored, self._party, self._form) or no_period
        )
        self._timing, self._ground = timing, file.header("X-EDO-Ground")
        self._handed_on = examination.signed_content(selection.contents, file, self._form)
        staging.stage(self._handed_on)
        self._proof = Proof(selection, file, Role.DOCUMENT, staging)
        self._answering = Answering(
            home, arrival.private_keys, staging, file.part, self._party, self._form, self._origin_id
        )
        with home.reading() as session:
            first, rejection = self._decide(session, self._document())
        if first is None or rejection:
            self._answering.sign(rejection)

    @property
    def warnings(self) -> list[Sentence]:
        return [*self._remarks(), *self._proof.warnings]

    def commit(self, change: Change) -> Item:
        document = self._document()
        first, rejection = self._decide(change.session, document)
        delivery = self._answer_again(change, first, rejection) if first else self._archive(change, document, rejection)
        self._proof.record(change, self._arrival.message.id, delivery)
        return Item(Kind.DOCUMENT, document.filename, delivery.document_id, rejection.code if rejection else None)

    def _decide(self, session: Session, document: Document) -> tuple[Answer | None, Rejection | None]:
        """The earlier answer that stands, if there is one, and the verdict."""
        history = History(session, self._party.code, self._origin_id, self._replaces)
        first = history.first_answer(document)
        if first and not first.rejection:
            return first, None
        # A rejected document is judged anew, because its sender or we may have mended the cause.
        schedule = Schedule(session, self._arrival.home.settings)
        rejection = self._rejection or history.judge_update(schedule, self._form, document)
        return (first if first and rejection and first.rejection == rejection.code else None), rejection

    def _document(self) -> Document:
        part, timing, at = self._file.part, self._timing, self._arrival.message.received_at
        return Document(
            id=new_document_id(at),
            form_code=self._form.code,
            revision=self._revision,
            filename=part.name,
            sha256=part.sha256,
            size=len(part.data),
            period=str(timing.period) if timing.period else None,
            period_source=timing.source,
            day=timing.day,
            accepted_at=at,
            accepted_by=f"party:{self._party.code}",
            incoming=True,
            ground=self._ground,
        )

    def _archive(self, change: Change, document: Document, rejection: Rejection | None) -> Delivery:
        party, message_id, at = self._party.code, self._arrival.message.id, document.accepted_at
        delivery = Delivery(
            document_id=document.id, party_code=party, channel=self._form.channel, queued_at=at, out_at=at
        )
        copy = self._answering.sealed_copy(change, delivery, rejection)
        answer = Answer(
            document_id=document.id,
            origin_id=self._origin_id,
            rejection=rejection.code if rejection else None,
            copy_id=copy.id,
            awaits_inbox=rejection is None,
        )
        if self._arrival.by_mail:
            self._answering.queue(change, answer)
        self._arrival.staging.want(self._file.part.data)
        contracts = StandingContracts(change.session, [party]).links(document, self._form, party)
        rows = (document, delivery, copy, answer, *self._signature(document, delivery), *contracts)
        change.record("document.received", document.id, *rows)
        if rejection:
            said, state = verbatim(rejection.reason), State.REJECTED
        elif document.period_source == "rule":
            said, state = Sentence("evidence.received_undated", party=party, period=document.period), State.CONFIRMED
        else:
            said, state = Sentence("evidence.received", party=party), State.CONFIRMED
        record_evidence(change, delivery, "received", said, to=state, code=answer.rejection, message=message_id)
        for remark in self._remarks():
            record_evidence(change, delivery, "remark", remark, message=message_id)
        return delivery

    def _signature(self, document: Document, delivery: Delivery) -> list[Record]:
        witness = next(each for each in self._file.witnesses if each.party.code == self._party.code)
        row = Signature(
            document_id=document.id,
            # Empty where the signature is that of a wrapping, or stands inside the XML.
            der=(witness.signed.der if witness.signed.part is self._file.part else None) or b"",
            signer=witness.certificate.fingerprint,
            signed_at=document.accepted_at,
            stamped_at=witness.signer.stamped_at,
        )
        if self._handed_on is self._file.part.data:
            return [row]
        staged = self._arrival.staging.want(self._handed_on)
        row.content_sha256, row.content_size = staged.sha256, staged.size
        return [
            row,
            SealedCopy(delivery_id=delivery.id, sha256=staged.sha256, size=staged.size, sealed_at=row.signed_at),
        ]

    def _answer_again(self, change: Change, first: Answer, rejection: Rejection | None) -> Delivery:
        delivery = change.session.exec(select(Delivery).where(Delivery.document_id == first.document_id)).one()
        rows: list[Record] = [first]
        if rejection:  # the sender would take the same receipt again for a late copy, which is about its first sending
            rows.append(copy := self._answering.sealed_copy(change, delivery, rejection))
            first.copy_id = copy.id
        repeats = select(func.count()).where(Evidence.delivery_id == delivery.id, Evidence.kind == "repeated")
        said = Sentence("evidence.repeated")
        if self._arrival.is_automatic and change.session.exec(repeats).one() >= MOST_ANSWERS_TO_A_ROBOTS_REPEATS:
            said = Sentence("evidence.repeated_unanswered")
        elif self._arrival.by_mail:
            self._answering.queue(change, first)
        record_evidence(change, delivery, "repeated", said, *rows, message=self._arrival.message.id)
        return delivery

    def _remarks(self) -> list[Sentence]:
        noted = (warning for each in self._file.witnesses for warning in each.signer.warnings)
        late = [Sentence.of(each) for each in noted if isinstance(each, SigningError) and each.code == "key_term_over"]
        cipher = self._arrival.selection.contents.warnings if self._file.part.was_encrypted else ()
        return list(dict.fromkeys([*self._file.warnings, *late, *self._timing.warnings, *cipher]))
