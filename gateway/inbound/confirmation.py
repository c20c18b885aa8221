"""Receipts for what we sent: judging one that comes, and noticing one that does not."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

from sqlmodel import Session, col, select

from gateway.alerts.raising import Notice, raise_new
from gateway.clock import day_start, moscow_date
from gateway.documents.descriptions import sent_digests
from gateway.documents.evidence import has_evidence, record_evidence
from gateway.documents.receipts import Receipt
from gateway.documents.search import find
from gateway.documents.sendings import Sending, is_current, proved_at, sendings_of
from gateway.errors import AnyRefusal, Refusal
from gateway.home import Home
from gateway.messages import Sentence
from gateway.registry.catalog import StoredCatalog
from gateway.registry.parties import Parties
from gateway.registry.schedule import Schedule
from gateway.store.journal import Change
from gateway.store.tables.documents import UNCONFIRMED, Delivery, Document, Evidence, SealedCopy, State
from signing.pki.certificates import Certificate

_FAULT, _RECEIPT = "receipt_fault", "receipt"
_RECORDING_LAG = timedelta(minutes=5)  # a party may answer before we have written down that the message left


def judge_receipt(
    change: Change,
    message_id: str,
    receipt: Receipt,
    *,
    sha256: str,
    signers: Sequence[Certificate],
    fault: AnyRefusal | None,
    issued_at: datetime | None = None,
    in_reply_to: str | None = None,
) -> tuple[str | None, AnyRefusal | None]:
    """Returns the id of our document that the receipt names, and the fault if the receipt does not count.

    `sha256` is the digest of the receipt itself. `signers` have signed it and are trusted; `fault` says why there are
    none. `issued_at` and `in_reply_to`, a Message-ID, tell which sending it answers.
    """
    try:
        document, delivery = find(change.session, receipt.document_id, ~col(Document.incoming))
    except Refusal:
        return None, Refusal("unmatched.receipt", id=receipt.document_id)
    signer = _signer_of_party(change.session, delivery, signers)
    if signer is None:
        fault = fault or Refusal("wrong_signer.receipt", signer=signers[0].name, party=delivery.party_code or "—")
    elif receipt.sha256 not in sent_digests(change.session, document):
        fault = Refusal("wrong_digest", sha256=receipt.sha256)
    else:
        sendings = sendings_of(change.session, delivery)
        answered = _answered_sending(change.session, delivery, sendings, sha256, issued_at, in_reply_to)
        facts = {"code": receipt.code, "message": message_id, "sha256": sha256, "rejected": bool(receipt.rejection)}
        _record_verdict(change, delivery, answered, receipt, signer, facts)
        return document.id, None
    if not has_evidence(change, delivery, _FAULT, code=fault.code):  # once, or anyone could fill the evidence
        why = Refusal.of(fault).sentence
        record_evidence(change, delivery, _FAULT, why, alarm="Квитанция с ошибкой", code=fault.code, message=message_id)
    return document.id, fault


def _signer_of_party(session: Session, delivery: Delivery, signers: Sequence[Certificate]) -> Certificate | None:
    if delivery.party_code is None:
        return None
    parties = Parties(session, [delivery.party_code])
    held = parties.certificates_of(parties.get(delivery.party_code))
    return next((each for each in signers if each in held), None)


def _answered_sending(
    session: Session,
    delivery: Delivery,
    sendings: list[Sending],
    sha256: str,
    issued_at: datetime | None,
    in_reply_to: str | None,
) -> Sending | None:
    """The one that it names; else the one that it has answered before; else the last that was out when it was made."""
    known = {each.id: each for each in sendings}
    # A message may have left with no evidence of it, if the daemon died or has not yet written the outcome down.
    messages = [known.get(each.id, Sending(each.id, each)) for each in _sealed_messages(session, delivery)]
    for each in messages:
        if each.copy and each.copy.message_id == in_reply_to:
            return each
    for each in sendings:
        if each.has_receipt(sha256):
            return each
    were_out = [each for each in sendings if each.out_at and each.state is not State.FAILED]
    if delivery.in_hand or not were_out:
        were_out += [each for each in messages[-1:] if each not in were_out]
    in_time = [each for each in were_out if issued_at is None or _earliest_answer(each) <= issued_at]
    return in_time[-1] if in_time else next(iter(were_out), None)


def _sealed_messages(session: Session, delivery: Delivery) -> Sequence[SealedCopy]:
    copies = select(SealedCopy).where(SealedCopy.delivery_id == delivery.id, col(SealedCopy.token).is_not(None))
    return session.exec(copies.order_by(col(SealedCopy.id))).all()


def _earliest_answer(sending: Sending) -> datetime:
    """In whole seconds, as a receipt gives its time."""
    moments = [sending.began_at, *([sending.out_at - _RECORDING_LAG] if sending.out_at else [])]
    return max(moments).replace(microsecond=0)


def _record_verdict(
    change: Change,
    delivery: Delivery,
    answered: Sending | None,
    receipt: Receipt,
    signer: Certificate,
    facts: dict[str, Any],
) -> None:
    """An acceptance of any sending confirms the delivery. A rejection never reaches across a retry."""
    sending_id = answered.id if answered else None
    is_stale = bool(receipt.rejection and answered and not answered.is_since_retry(delivery))
    if answered and answered.has_receipt(facts["sha256"]):
        # It may also be a party's gateway that repeats its first answer, so the operator is told, once for each retry.
        told = [each for each in answered.evidence if each.kind == _RECEIPT and each.at >= delivery.queued_at]
        if not (is_stale and delivery.state in UNCONFIRMED and not told):
            return
    state, alarm = None, None
    if not receipt.rejection:
        state, sentence = State.CONFIRMED, Sentence("evidence.receipt_accepts", signer=signer.name)
    elif is_stale:
        alarm = "Отказ по прежней отправке"
        sentence = Sentence("evidence.receipt_rejects_earlier", signer=signer.name, reason=receipt.rejection)
    else:
        state, alarm = State.REJECTED, "Отказ после подтверждения" if delivery.state == State.CONFIRMED else None
        sentence = Sentence("evidence.receipt_rejects", signer=signer.name, reason=receipt.rejection)
        # A message that was sealed anew for the party's other addresses is part of the same attempt.
        current = [each.id for each in _sealed_messages(change.session, delivery) if is_current(delivery, each)]
        if others := [each for each in current if each != sending_id]:
            facts |= {"also_rejects": others}
    facts |= {"reason": receipt.rejection} if receipt.rejection else {}
    verdict = Evidence(
        delivery_id=delivery.id, sending_id=sending_id, kind=_RECEIPT, at=change.now, detail="", facts=facts
    )
    proved = proved_at(sendings_of(change.session, delivery, also=[verdict]))
    delivery.out_at = proved or (None if is_stale else delivery.out_at)
    record_evidence(change, delivery, _RECEIPT, sentence, to=state, alarm=alarm, sending_id=sending_id, **facts)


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
