"""Destroying what has expired. Only the operator starts it, and it ends in a signed act.

Documents are first marked with the act's number. Each batch is then judged again and destroyed under the write
lock, so a hold wins until the very moment a document's files go. A mark that outlives a crash is taken up by the
next run.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date

from sqlmodel import Session, col, func, select

from gateway.archive import acts
from gateway.archive.integrity import require_intact
from gateway.archive.references import needed_among, owners, references
from gateway.archive.restored import awaits_review
from gateway.archive.retention import Question, Retention, Status
from gateway.documents.received import documents_of, messages_of
from gateway.documents.search import Found, Search, page, pages
from gateway.errors import Refusal
from gateway.home import Home
from gateway.interrupts import uninterrupted
from gateway.pki.statements import StatementSigner
from gateway.store.files import read_chunks
from gateway.store.journal import Change
from gateway.store.label import require_label
from gateway.store.tables.archive import Act
from gateway.store.tables.base import Record
from gateway.store.tables.documents import Delivery, Document, State
from gateway.store.tables.inbound import Answer, Handling
from gateway.store.term_start import TermStart

_BATCH = 200
_IS_SETTLED = (col(Delivery.state) != State.QUEUED) & col(Delivery.next_attempt_at).is_(None)


def purge(home: Home, search: Search, advance: Callable[[int], None] = lambda count: None) -> Act | None:
    """Returns the act, or None if nothing was destroyed."""
    with home.reading() as session:
        if not (_open_act(session) or any(candidates(session, safest_terms(home, session), search))):
            return None
        if awaits_review(session):
            raise Refusal("awaits_review")
        require_label(session, home.blobs)  # or the act would say that files are gone which lie elsewhere
        statement_signer = StatementSigner(home)
        statement_signer.prove()  # nothing is destroyed unless the act can be signed
        require_intact(home)
        for found in candidates(session, safest_terms(home, session), search):
            _mark(home, [document.id for document, _ in found])
    while count := _destroy_batch(home):
        advance(count)
    return _close_act(home, statement_signer)


def safest_terms(home: Home, session: Session) -> Retention:
    """A home of the first release may have counted from the next year by a variable that this shell lacks."""
    return Retention(session, home.settings, home.clock.today(), unless_recorded=TermStart.NEXT_YEAR)


def candidates(session: Session, retention: Retention, search: Search) -> Iterator[list[Found]]:
    """What a purge would destroy today, a page at a time."""
    settled = replace(search, also=[*search.also, _IS_SETTLED])
    return pages(session, retention.narrowed(settled, Question(retention.on, Status.EXPIRED)))


def _open_act(session: Session) -> Act | None:
    return session.exec(select(Act).where(col(Act.signed_at).is_(None))).first()


def _mark(home: Home, ids: list[str]) -> None:
    with home.change() as change:
        if (act := _open_act(change.session)) is None:
            number = (change.session.exec(select(func.max(Act.number))).one() or 0) + 1
            act = Act(number=number, opened_at=change.now, opened_by=change.actor)
            change.record("purge.begun", f"act:{number}", act)
        for document in change.session.exec(
            select(Document).where(col(Document.id).in_(ids), col(Document.act).is_(None))
        ).all():
            document.act = act.number
            change.record("document.condemned", document.id, document)


def _marked(act: Act) -> Search:
    return Search(also=[col(Document.act) == act.number, col(Document.destroyed_at).is_(None)])


def _destroy_batch(home: Home) -> int:
    with uninterrupted(), home.change(slow=True) as change:
        session, act = change.session, _open_act(change.session)
        found = page(session, _marked(act), _BATCH) if act else []
        standings = safest_terms(home, session).standings(found)
        files = defaultdict(set)
        for sha256, document_id in list(owners(session, references(documents=list(standings)))):
            files[document_id].add(sha256)
        doomed: set[str] = set()
        for document, delivery in found:
            may_go = standings[document.id].status is Status.EXPIRED and delivery.next_attempt_at is None
            # If a crash has already taken its content, all that is left is to say so.
            if may_go or not home.blobs.exists(document.sha256):
                _destroy(change, document, standings[document.id].retain_until)
                doomed |= files[document.id]
            else:
                document.act = None
                change.record("document.reprieved", document.id, document)
        session.flush()
        doomed -= needed_among(session, doomed)
        # The documents themselves go first, since a missing one is how the next run knows of a crash here.
        contents = doomed & {document.sha256 for document, _ in found}
        home.blobs.remove([*contents, *(doomed - contents)])
    return len(found)


def _destroy(change: Change, document: Document, retained_until: date | None) -> None:
    document.destroyed_at = change.now
    rows: list[Record] = [document]
    for message in messages_of(change.session, document.id):
        if not all(each.destroyed_at for each in documents_of(change.session, message.id)):
            continue  # it also holds a document that is still retained
        message.destroyed_at = change.now
        message.status = Handling.DISMISSED if message.status == Handling.QUARANTINED else message.status
        rows.append(message)
    if answer := change.session.get(Answer, document.id):
        answer.awaits_inbox, answer.next_attempt_at = False, None
        rows.append(answer)
    change.record("document.destroyed", document.id, *rows, retained_until=retained_until)


def _close_act(home: Home, statement_signer: StatementSigner) -> Act | None:
    with home.reading() as session:
        if (act := _open_act(session)) is None:
            return None
        count = acts.count_destroyed(session, act)
        staged = home.blobs.stage(acts.render(home, session, act, count, safest_terms(home, session)))
    try:
        signature = statement_signer.sign(read_chunks(staged.path))
        with home.change() as change:
            act = change.session.get_one(Act, act.number)
            if (
                act.signed_at
                or page(change.session, _marked(act), 1)
                or acts.count_destroyed(change.session, act) != count
            ):
                raise Refusal("purge_running")
            act.signed_at, act.documents, act.signature = change.now, count, signature
            act.sha256, act.size = staged.sha256, staged.size
            change.record("purge.finished", f"act:{act.number}", act)
            home.blobs.keep([staged])
    finally:
        staged.discard()
    return act
