"""The state of a home between a restore and the operator's word that it has been checked."""

from sqlmodel import Session, func, select

from gateway.store.tables.journal import JournalEntry

RESTORED, _RESUMED = "home.restored", "queue.resumed"


def awaits_review(session: Session) -> bool:
    """Whether the home was restored and not yet resumed. Until then the private site is shut, and nothing is purged.

    The backup knows nothing of what was withdrawn, revoked or put under a hold after it was made.
    """
    restored = _latest(session, RESTORED)
    return restored > 0 and restored > _latest(session, _RESUMED)


def was_ever_restored(session: Session) -> bool:
    return _latest(session, RESTORED) > 0


def _latest(session: Session, action: str) -> int:
    return session.exec(select(func.max(JournalEntry.seq)).where(JournalEntry.action == action)).one() or 0
