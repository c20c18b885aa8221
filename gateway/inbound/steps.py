"""Turning the files of a message into steps, one to each document or receipt. A step runs under the write lock."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from sqlmodel import Session, select

from gateway.documents.receipts import Receipt
from gateway.errors import PASSING, REFUSALS, AnyRefusal
from gateway.inbound.confirmation import judge_receipt
from gateway.inbound.headers import message_id_in
from gateway.inbound.intake import Arrival, Intake
from gateway.inbound.keeping import Proof
from gateway.inbound.reports import Kind
from gateway.inbound.results import Item, item_with
from gateway.inbound.vouching import File
from gateway.messages import Sentence
from gateway.store.journal import Change
from gateway.store.tables.documents import Delivery
from gateway.store.tables.inbound import Answer, MessageItem, Role
from signing.keys.outside import SIGNER_FAULTS

# They say nothing about the message, which therefore waits and is tried again.
TRY_LATER = (*PASSING, *SIGNER_FAULTS)


@dataclass(frozen=True)
class Step:
    run: Callable[[Change], Item]
    warnings: Sequence[Sentence] = ()


def failing(kind: Kind, filename: str | None, fault: AnyRefusal) -> Step:
    return Step(lambda change: item_with(kind, filename, fault))


def step_for(arrival: Arrival, file: File) -> Step:
    """A file that an earlier look at this message has taken is not taken again."""
    with arrival.home.reading() as session:
        if (row := _row_of(session, arrival.message.id, file)) and not row.code:
            answer = session.get(Answer, row.document_id) if row.kind == Kind.DOCUMENT else None
            done = Item(row.kind, row.filename, row.document_id, answer.rejection if answer else None)
            return Step(lambda change: done)
    kind = Kind.RECEIPT if file.is_receipt else Kind.DOCUMENT
    try:
        step = _receipt_step(arrival, file) if kind is Kind.RECEIPT else _document_step(arrival, file)
    except REFUSALS as fault:
        if fault.code in TRY_LATER:
            raise
        is_claimed = file.signatures or arrival.selection.contents.parts[0].entity.header("X-EDO-Form")
        return failing(kind if is_claimed or kind is Kind.RECEIPT else Kind.OTHER, file.part.name, fault)
    return replace(step, run=lambda change: _linked(change, arrival.message.id, file, step.run(change)))


def _document_step(arrival: Arrival, file: File) -> Step:
    if fault := file.fault:
        raise fault
    intake = Intake(arrival, file)
    return Step(intake.commit, intake.warnings)


def _receipt_step(arrival: Arrival, file: File) -> Step:
    receipt, fault = Receipt.parse(file.part.data), file.fault
    # A trusted signer who is not registered is left for `judge_receipt`, which can say whose signature it expected.
    signers = file.trusted_signers if fault is None or fault.code == "unknown_signer" else []
    answered = next(filter(None, (message_id_in(each, "In-Reply-To") for each in file.signed_entities)), None)
    proof = None if fault else Proof(arrival.selection, file, Role.RECEIPT, arrival.staging)

    def run(change: Change) -> Item:
        document_id, refused = judge_receipt(
            change,
            arrival.message.id,
            receipt,
            sha256=file.part.sha256,
            signers=signers,
            fault=None if signers else fault,
            issued_at=receipt.issued_at,
            in_reply_to=answered,
        )
        if proof and not refused:
            delivery = change.session.exec(select(Delivery).where(Delivery.document_id == document_id)).one()
            proof.record(change, arrival.message.id, delivery)
        return item_with(Kind.RECEIPT, file.part.name, refused, document_id)

    return Step(run, [*file.warnings, *(proof.warnings if proof else ())])


def _linked(change: Change, message_id: str, file: File, item: Item) -> Item:
    if item.document:
        row = _row_of(change.session, message_id, file)
        if row is None or row.document_id != item.document:
            row = MessageItem(
                message_id=message_id,
                document_id=item.document,
                kind=item.kind,
                filename=file.part.name,
                sha256=file.part.sha256,
            )
        row.code = item.code
        change.record("message.item", item.document, row)
    return item


def _row_of(session: Session, message_id: str, file: File) -> MessageItem | None:
    same = (MessageItem.sha256 == file.part.sha256, MessageItem.filename == file.part.name)
    return session.exec(select(MessageItem).where(MessageItem.message_id == message_id, *same)).first()
