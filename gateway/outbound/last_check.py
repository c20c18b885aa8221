"""The check before each message: may it still go as it was sealed?

Every change of a party, a key or the trust store is in the journal. So one query over the entries since the last
check finds any such change, whichever process or machine made it.
"""

from enum import Enum, auto

from sqlalchemy import text
from sqlmodel import Session

from gateway.documents.pause import IS_PAUSED
from gateway.home import Home
from gateway.outbound.job import Job

# These are plain SQL because they run before every message.
_CHANGES = (
    "SELECT count(*) FROM journal WHERE seq > :seen "
    "AND (action LIKE 'party.%' OR action LIKE 'key.%' OR action LIKE 'trust.%')"
)
_IS_HELD = "EXISTS (SELECT 1 FROM channel_hold h WHERE h.channel = delivery.channel AND h.lifted_at IS NULL)"
_CHECK = text(
    f"SELECT (SELECT seq FROM journal_head), ({_CHANGES}), {_IS_HELD} FROM delivery "
    f"WHERE id = :id AND sealed_id = :copy AND next_attempt_at IS NOT NULL AND NOT {IS_PAUSED}"
)
_MUST_NOT_PUBLISH = text(f"SELECT ({_CHANGES}) > 0 OR {IS_PAUSED}")


class Verdict(Enum):
    GO = auto()
    LEAVE = auto()  # it was cancelled or retried, or sending is paused or held
    SEAL_AGAIN = auto()  # a party, a key or the trust store has changed


class LastCheck:
    """Serves the jobs of one reading of a batch."""

    def __init__(self, home: Home) -> None:
        self._home = home
        self._seen = 0

    def verdict(self, job: Job) -> Verdict:
        values = {"id": job.delivery.id, "copy": job.copy and job.copy.id, "seen": max(self._seen, job.read_at_entry)}
        with self._home.database.connection() as connection:
            row = connection.execute(_CHECK, values).first()
        if row is None:
            return Verdict.LEAVE
        last_entry, changes, is_held = row
        if is_held and not job.is_probe:
            return Verdict.LEAVE
        if changes:
            return Verdict.SEAL_AGAIN
        self._seen = last_entry
        return Verdict.GO


def may_publish(session: Session, read_at_entry: int) -> bool:
    """A document appears on the site when its outcome commits, so this is asked inside that transaction."""
    return not session.connection().execute(_MUST_NOT_PUBLISH, {"seen": read_at_entry}).scalar()
