"""What retrying, cancelling and withdrawing share."""

from sqlmodel import Session

from gateway.documents.evidence import record_evidence
from gateway.documents.search import Found, find
from gateway.errors import Refusal
from gateway.messages import Sentence
from gateway.store.journal import Change
from gateway.store.tables.documents import Delivery, State
from gateway.text import one_line


def outgoing(session: Session, document_id: str) -> Found:
    """Refuses a document that was received, or has been destroyed."""
    document, delivery = find(session, document_id)
    if document.incoming:
        raise Refusal("wrong_state.incoming", id=document.id)
    if document.destroyed_at:
        raise Refusal("destroyed.outgoing", id=document.id)
    return document, delivery


def record_action(change: Change, delivery: Delivery, kind: str, to: State, reason: str) -> bool:
    """Keep what the operator did as evidence. Returns whether the delivery moved."""
    if not reason:
        return record_evidence(change, delivery, kind, Sentence("evidence.by_actor", actor=change.actor), to=to)
    reason = one_line(reason, "reason")
    sentence = Sentence("evidence.by_actor_because", actor=change.actor, reason=reason)
    return record_evidence(change, delivery, kind, sentence, to=to, reason=reason)
