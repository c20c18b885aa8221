"""One delivery with all that is needed to carry it out."""

from collections.abc import Collection
from dataclasses import dataclass

from sqlmodel import Session, col, select

from formcatalog.forms import Form
from gateway.documents.editions import has_update_rules
from gateway.registry.catalog import governing_form
from gateway.store import journal
from gateway.store.tables.documents import Delivery, Document, SealedCopy, Signature


@dataclass
class Job:
    """The rows as they stood when the batch was read."""

    delivery: Delivery
    document: Document
    form: Form
    signature: Signature | None
    copy: SealedCopy | None
    may_have_editions: bool = False
    replaces: str | None = None  # the earlier edition that the recipient holds
    read_at_entry: int = 0  # the journal's last entry when the batch was read
    is_probe: bool = False  # it is the one message that tests a held channel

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
    ids = [row[1].id for row in rows]
    corrected = set(session.exec(select(Document.replaces).where(col(Document.replaces).in_(ids))))
    last_entry, jobs = journal.head(session)[0], []
    for delivery, document, signature, copy in rows:
        form = forms[document.revision]
        linked = bool(document.replaces) or document.id in corrected or has_update_rules(form)
        jobs.append(Job(delivery, document, form, signature, copy, may_have_editions=linked, read_at_entry=last_entry))
    return jobs


def current_deliveries(session: Session, delivery_ids: Collection[str]) -> dict[str, Delivery]:
    return {each.id: each for each in session.exec(select(Delivery).where(col(Delivery.id).in_(delivery_ids)))}
