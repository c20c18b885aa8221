"""Keeping a superseded edition from leaving, and finding which edition a correction replaces for its recipient."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta

from sqlmodel import Session

from gateway.channels.table import CHANNELS
from gateway.documents import editions
from gateway.documents.editions import Editions
from gateway.documents.evidence import record_evidence
from gateway.home import Home
from gateway.messages import Sentence
from gateway.outbound.job import Job
from gateway.registry.catalog import governing_form
from gateway.registry.schedule import Schedule
from gateway.settings import Settings
from gateway.store.journal import Change
from gateway.store.tables.documents import Delivery, Document, State


@dataclass(frozen=True)
class _Place:
    """Where a queued document stands among its editions."""

    replaces: str | None = None  # the earlier edition that the recipient holds
    successor: str | None = None  # the later edition that forbids this one to leave
    must_wait: bool = False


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


def sort_out_editions(home: Home, jobs: Sequence[Job]) -> tuple[list[Job], list[Job]]:
    """Returns the jobs that may be sealed now, and those that must wait a moment. A superseded one is stopped."""
    ready, postponed = [], []
    for job in jobs:
        place = _place_of(home, job) if job.may_have_editions else _Place()
        job.replaces = place.replaces
        if place.successor:
            _stop_if_superseded(home, job)
        elif place.must_wait:
            postponed.append(job)
        else:
            ready.append(job)
    return ready, postponed


def editions_are_as_read(home: Home, job: Job) -> bool:
    return _place_of(home, job) == _Place(replaces=job.replaces)


def _place_of(home: Home, job: Job) -> _Place:
    with home.reading() as session:
        others = editions.editions_of(session, job.document)
        held = editions.held_by_recipient(session, others.earlier)
        successor = _superseded_by(session, home.settings, others)
    # Another edition may be leaving just now. Connecting and sending have a time limit each, so by the end of
    # both its courier has either written the outcome down or died.
    patience = timedelta(seconds=2 * CHANNELS[job.form.channel].settings(home.settings).timeout_seconds)
    is_early = abs(home.clock.now() - job.delivery.queued_at) < patience
    cancelled_later = [each for each in others.later if each[1].next_attempt_at is None]  # perhaps too late
    must_wait = is_early and any(delivery.in_hand for _, delivery in (*others.earlier, *cancelled_later))
    return _Place(held.id if held else None, successor.id if successor else None, must_wait)


def _stop_if_superseded(home: Home, job: Job) -> None:
    with home.change() as change:
        delivery = change.session.get_one(Delivery, job.delivery.id)
        successor = _superseded_by(change.session, home.settings, editions.editions_of(change.session, job.document))
        if successor and delivery.next_attempt_at:
            record_replacement(change, delivery, successor, stop=True)


def _superseded_by(session: Session, settings: Settings, others: Editions) -> Document | None:
    later = (document for document, _ in reversed(editions.in_force(session, others.later)))
    return next((each for each in later if not _is_late_update(session, settings, each)), None)


def _is_late_update(session: Session, settings: Settings, document: Document) -> bool:
    """The recipient may leave such an update without consideration, so the edition before it must still go."""
    form = governing_form(session, document.revision)
    if not (document.replaces and form.update_deadline):
        return False
    return editions.missed_cut_off(Schedule(session, settings), form, document) is not None
