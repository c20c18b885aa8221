"""Keeping a superseded edition from leaving."""

from sqlmodel import Session

from gateway.documents import editions
from gateway.documents.editions import Editions
from gateway.documents.evidence import record_evidence
from gateway.messages import Sentence
from gateway.registry.catalog import governing_form
from gateway.registry.schedule import Schedule
from gateway.settings import Settings
from gateway.store.journal import Change
from gateway.store.tables.documents import Delivery, Document, State


def stop_earlier_editions(change: Change, settings: Settings, document: Document) -> None:
    """Take them out of the queue, now that `document` is in it."""
    if not _is_late_update(change.session, settings, document):
        for _, delivery in editions.editions_of(change.session, document).earlier:
            if delivery.next_attempt_at:
                record_replacement(change, delivery, document, stop=True)


def record_replacement(change: Change, delivery: Delivery, by: Document, *, stop: bool) -> None:
    """A delivery that has reached some of its addresses keeps its state, and the others are not tried again."""
    state = State.CANCELLED if stop and delivery.state == State.QUEUED else None
    if stop:
        delivery.leave_queue()
    record_evidence(change, delivery, "replaced", Sentence("evidence.replaced", by=by.id), to=state, by=by.id)


def superseded_by(session: Session, settings: Settings, others: Editions) -> Document | None:
    """The later edition that forbids a queued document to leave, if there is one."""
    later = (document for document, _ in reversed(editions.in_force(session, others.later)))
    return next((each for each in later if not _is_late_update(session, settings, each)), None)


def _is_late_update(session: Session, settings: Settings, document: Document) -> bool:
    """The recipient may leave such an update without consideration, so the edition before it must still go."""
    form = governing_form(session, document.revision)
    if not (document.replaces and form.update_deadline):
        return False
    return editions.missed_cut_off(Schedule(session, settings), form, document) is not None
