"""One delivery with all that is needed to carry it out."""

from collections.abc import Collection
from dataclasses import dataclass

from sqlmodel import Session, col, select

from formcatalog.forms import Form
from gateway.registry.catalog import governing_form
from gateway.store.tables.documents import Delivery, Document, SealedCopy, Signature


@dataclass
class Job:
    delivery: Delivery
    document: Document
    form: Form
    signature: Signature | None
    copy: SealedCopy | None

    @property
    def sent_sha256(self) -> str:
        """Of the file that the recipient gets, which XMLDSig makes differ from the one submitted."""
        return (self.signature and self.signature.content_sha256) or self.document.sha256

    @property
    def sent_size(self) -> int:
        return (self.signature and self.signature.content_size) or self.document.size


def load_jobs(session: Session, delivery_ids: Collection[str]) -> list[Job]:
    """Those of the deliveries that are still in the queue."""
    rows = session.exec(
        select(Delivery, Document, Signature, SealedCopy)
        .join(Document, col(Document.id) == Delivery.document_id)
        .outerjoin(Signature, col(Signature.document_id) == Document.id)
        .outerjoin(SealedCopy, col(SealedCopy.id) == Delivery.sealed_id)
        .where(col(Delivery.id).in_(delivery_ids), col(Delivery.next_attempt_at).is_not(None))
        .order_by(col(Delivery.due_at).nulls_last(), col(Delivery.id))
    ).all()
    forms = {number: governing_form(session, number) for number in {row[1].revision for row in rows}}
    return [
        Job(delivery, document, forms[document.revision], signed, copy) for delivery, document, signed, copy in rows
    ]


def current_deliveries(session: Session, delivery_ids: Collection[str]) -> dict[str, Delivery]:
    return {each.id: each for each in session.exec(select(Delivery).where(col(Delivery.id).in_(delivery_ids)))}
