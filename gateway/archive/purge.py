"""Destroying what has expired. Only the operator starts it, and it ends in a signed act.

Documents are first marked with the act's number. Each batch is then judged again and destroyed under the write
lock, so a hold wins until the very moment a document's files go. A mark that outlives a crash is taken up by the
next run.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date
from typing import Any

from sqlmodel import Session, col, func, select

from gateway.archive import acts
from gateway.archive.integrity import verify_archive
from gateway.archive.references import owners, references
from gateway.archive.retention import Question, Retention, Status, describe
from gateway.clock import moscow_date
from gateway.documents.search import Found, Search, page, pages
from gateway.errors import Refusal
from gateway.home import Home
from gateway.pki.statements import StatementSigner
from gateway.store.files import read_chunks
from gateway.store.journal import Change
from gateway.store.label import require_label
from gateway.store.tables.archive import Act
from gateway.store.tables.base import Record
from gateway.store.tables.documents import Delivery, Document, State
from gateway.store.tables.inbound import Answer, Handling, Message

_BATCH = 200
_IS_SETTLED = (col(Delivery.state) != State.QUEUED) & col(Delivery.next_attempt_at).is_(None)


def expired(home: Home, search: Search) -> Iterator[dict[str, Any]]:
    """What a purge would destroy today."""
    with home.reading() as session:
        for retention, found in _candidates(home, session, search):
            standings = retention.standings(found)
            yield from (describe(retention, each, standings[each[0].id]) for each in found)


def purge(home: Home, search: Search, advance: Callable[[int], None] = lambda count: None) -> Act | None:
    """Returns the act, or None if nothing was destroyed."""
    with home.reading() as session:
        if not (_open_act(session) or any(_candidates(home, session, search))):
            return None
        require_label(session, home.blobs)  # or the act would say that files are gone which lie elsewhere
        statement_signer = StatementSigner(home)  # no key, no purge
        for problem in verify_archive(home, with_blobs=False).problems[:1]:  # a hold may have been deleted
            raise Refusal("not_intact", f"Nothing was destroyed, since `edo audit verify` fails. {problem.message}")
        for _, found in _candidates(home, session, search):
            _mark(home, [document.id for document, _ in found])
    while count := _destroy_batch(home):
        advance(count)
    return _close_act(home, statement_signer)


def _candidates(home: Home, session: Session, search: Search) -> Iterator[tuple[Retention, list[Found]]]:
    today = home.clock.today()
    retention = Retention(session, home.settings, today)
    narrowed = retention.narrowed(replace(search, also=[_IS_SETTLED]), Question(today, Status.EXPIRED))
    return ((retention, found) for found in pages(session, narrowed))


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
    with home.change(slow=True) as change:
        session, act = change.session, _open_act(change.session)
        found = page(session, _marked(act), _BATCH) if act else []
        standings = Retention(session, home.settings, moscow_date(change.now)).standings(found)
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
        doomed -= {sha256 for sha256, _ in owners(session, references(among=doomed))}
        contents = doomed & {document.sha256 for document, _ in found}
        home.blobs.remove([*contents, *(doomed - contents)])
    return len(found)


def _destroy(change: Change, document: Document, retained_until: date | None) -> None:
    document.destroyed_at = change.now
    rows: list[Record] = [document]
    for message in change.session.exec(select(Message).where(Message.document_id == document.id)).all():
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
        staged = home.blobs.stage(acts.render(home, session, act, count))
    try:
        signature = statement_signer.sign(read_chunks(staged.path))
        with home.change() as change:
            act = change.session.get_one(Act, act.number)
            if (
                act.signed_at
                or page(change.session, _marked(act), 1)
                or acts.count_destroyed(change.session, act) != count
            ):
                raise Refusal(
                    "purge_running", "Another purge is at work on this act. Run it again when that has ended."
                )
            act.signed_at, act.documents, act.signature = change.now, count, signature
            act.sha256, act.size = staged.sha256, staged.size
            change.record("purge.finished", f"act:{act.number}", act)
            home.blobs.keep([staged])
    finally:
        staged.discard()
    return act
