"""Recording what is known of a delivery. Each change of its state comes with a piece of evidence."""

from sqlmodel import select

from gateway.alerts.raising import Notice, raise_alert
from gateway.documents.sendings import proved_at, sendings_of
from gateway.documents.states import move
from gateway.messages import Sentence, stored_sentence
from gateway.store.journal import Change
from gateway.store.tables.base import Record
from gateway.store.tables.documents import Delivery, Document, Evidence, State

_ALARMS = {State.FAILED: "Документ не доставлен", State.REJECTED: "Документ отклонен"}


def record_evidence(
    change: Change,
    delivery: Delivery,
    kind: str,
    sentence: Sentence,
    *rows: Record,
    to: State | None = None,
    alarm: str | None = None,
    sending_id: str | None = None,
    **facts: object,
) -> bool:
    """Keep a piece of evidence, and move the delivery if the table allows. Returns whether it moved.

    `delivery` must have been read inside `change`, so that nobody else can have moved it since.
    `alarm` is the headline under which to tell the duty operator; a failure or a rejection always has one.
    """
    moved, detail = to is not None and move(change, delivery, to), sentence.text()
    if to is not None and moved:
        alarm = _ALARMS.get(to, alarm)
    evidence = Evidence(
        delivery_id=delivery.id,
        sending_id=sending_id,
        kind=kind,
        at=change.now,
        detail=detail,
        sentence=sentence.to_stored(),
        facts=facts,
    )
    change.record(f"delivery.{kind}", delivery.document_id, delivery, evidence, *rows)
    has_gone_wrong = moved and to in _ALARMS
    if alarm:
        document = change.session.get_one(Document, delivery.document_id)
        party, reason = delivery.party_code or "—", sentence.in_russian()
        text = f"Форма: {document.form_code}\nКонтрагент: {party}\nПричина: {reason}"
        name = f"delivery_{to}" if has_gone_wrong else kind
        raise_alert(change, Notice(f"{name}:{evidence.id}", f"{alarm}: {document.id}", text))
        if has_gone_wrong and document.replaces and not document.incoming:
            _tell_predecessor(change, document, delivery)
    return moved


def _tell_predecessor(change: Change, correction: Document, delivery: Delivery) -> None:
    """Its evidence says that it was replaced. That stays true if an earlier sending of the correction stands."""
    if not proved_at(sendings_of(change.session, delivery)):
        earlier = change.session.exec(select(Delivery).where(Delivery.document_id == correction.replaces)).one()
        sentence = Sentence("evidence.not_replaced", by=correction.id, state=delivery.state)
        record_evidence(change, earlier, "not_replaced", sentence, by=correction.id)


def sentence_of(evidence: Evidence) -> Sentence:
    return stored_sentence(evidence.sentence, evidence.detail)


def has_evidence(change: Change, delivery: Delivery, kind: str, **facts: object) -> bool:
    noted = change.session.exec(select(Evidence).where(Evidence.delivery_id == delivery.id, Evidence.kind == kind))
    return any(facts.items() <= each.facts.items() for each in noted)
