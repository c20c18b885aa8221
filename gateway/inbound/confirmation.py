"""Receipts for what we sent: judging one that comes, and noticing one that does not."""

from sqlmodel import col, select

from gateway.alerts.raising import Notice, raise_new
from gateway.clock import day_start, moscow_date
from gateway.documents.descriptions import sent_digest
from gateway.documents.evidence import has_evidence, record_evidence
from gateway.documents.receipts import Receipt
from gateway.documents.search import find
from gateway.errors import REFUSALS, AnyRefusal, Refusal
from gateway.home import Home
from gateway.inbound.contents import Contents
from gateway.registry.catalog import StoredCatalog
from gateway.registry.parties import Parties
from gateway.registry.schedule import Schedule
from gateway.store.journal import Change
from gateway.store.tables.documents import UNCONFIRMED, Delivery, Document, State
from gateway.store.tables.inbound import Message

_FAULT, _RECEIPT = "receipt_fault", "receipt"


def apply_receipt(change: Change, message: Message, receipt: Receipt, contents: Contents) -> AnyRefusal | None:
    """Returns the fault, if the receipt does not count."""
    try:
        document, delivery = find(change.session, receipt.document_id, ~col(Document.incoming))
    except Refusal:
        return Refusal("unmatched", f"The receipt is for {receipt.document_id}, which we did not send.")
    message.document_id = document.id
    try:
        signer = _checked_signer(change, delivery, contents)
        if receipt.sha256 != sent_digest(change.session, document):
            raise Refusal("wrong_digest", f"The receipt names another file's digest, {receipt.sha256}.")
    except REFUSALS as fault:
        if not has_evidence(change, delivery, _FAULT, code=fault.code):  # once, or anyone could fill the evidence
            record_evidence(
                change,
                delivery,
                _FAULT,
                fault.message,
                alarm="Квитанция с ошибкой",
                code=fault.code,
                message=message.id,
            )
        return fault
    state = State.REJECTED if receipt.rejection else State.CONFIRMED
    if delivery.state in UNCONFIRMED or not has_evidence(change, delivery, _RECEIPT, sha256=contents.sha256):
        words = f"Rejected by «{signer}»: {receipt.rejection}" if receipt.rejection else f"Accepted by «{signer}»."
        contradicts = receipt.rejection and delivery.state == State.CONFIRMED
        alarm = "Отказ после подтверждения" if contradicts else None
        facts = {"code": receipt.code, "message": message.id, "sha256": contents.sha256}
        record_evidence(change, delivery, _RECEIPT, words, to=state, alarm=alarm, **facts)
    return None


def overdue_receipts(home: Home) -> list[tuple[Document, Delivery]]:
    """Sent under a form that says Подтверждать, and unanswered after the set number of working days."""
    with home.reading() as session:
        rows = {number: form for number, form in StoredCatalog(session).numbered.items() if form.confirm}
        calendar = Schedule(session, home.settings).calendar
        last_day_to_blame = calendar.add_working_days(home.clock.today(), -home.settings.receipts.working_days)
        query = select(Document, Delivery).join(Delivery)
        query = query.where(
            col(Document.form_code).in_({form.code for form in rows.values()}),
            col(Document.revision).in_(rows),
            col(Document.destroyed_at).is_(None),
            col(Delivery.party_code).is_not(None),
            col(Delivery.state).in_(UNCONFIRMED),
            col(Delivery.out_at) < day_start(last_day_to_blame),
        )
        return [(document, delivery) for document, delivery in session.exec(query)]


def watch_receipts(home: Home) -> None:
    notices = [
        Notice(
            f"receipt_missing:{document.id}",
            f"Нет квитанции: {document.id}",
            f"Форма: {document.form_code}\nПолучатель: {delivery.party_code}\n"
            f"Отправлен: {moscow_date(delivery.out_at or document.accepted_at):%d.%m.%Y}",
        )
        for document, delivery in overdue_receipts(home)
    ]
    raise_new(home, notices)


def _checked_signer(change: Change, delivery: Delivery, contents: Contents) -> str:
    code, signers = delivery.party_code or "", contents.signers()
    parties = Parties(change.session, [code])
    held = parties.certificates_of(parties.get(code)) if code else []
    for signer in signers:
        if signer in held:
            return signer.name
    raise Refusal(
        "wrong_signer", f"The receipt is signed by «{signers[0].name}», not by a certificate of {code or 'a party'}."
    )
