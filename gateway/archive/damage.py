"""Finding out whether a stored file is really lost, and keeping a list of those that are."""

from collections.abc import Iterable
from dataclasses import dataclass

from sqlmodel import Session, col, select

from gateway.archive.references import owners, references
from gateway.errors import Refusal
from gateway.home import Home
from gateway.store.blobs import LOSSES
from gateway.store.journal import Change
from gateway.store.tables.archive import Damage
from gateway.store.tables.documents import Document


@dataclass(frozen=True)
class Loss:
    sha256: str
    fault: Refusal
    documents: list[str]  # none for an act, or for mail that belongs to no document
    is_being_purged: bool  # a purge removed it, and was stopped before it could say so


def loss_from(home: Home, sha256: str, fault: Refusal) -> Loss | None:
    """What a failure to read the file means. None if a purge has lawfully taken the file meanwhile."""
    if fault.code not in LOSSES:
        raise fault
    with home.reading() as session:
        needed_by = {document_id for _, document_id in owners(session, references(among=[sha256]))}
        is_being_purged = fault.code == "blob_missing" and _are_all_marked(session, needed_by)
    return Loss(sha256, fault, sorted(filter(None, needed_by)), is_being_purged) if needed_by else None


def find_loss(home: Home, sha256: str) -> Loss | None:
    """Read the whole file."""
    try:
        home.blobs.check(sha256)
    except Refusal as fault:
        return loss_from(home, sha256, fault)
    return None


def open_damage(session: Session) -> list[Damage]:
    return list(session.exec(select(Damage).where(col(Damage.ended_at).is_(None)).order_by(col(Damage.sha256))))


def record_damage(change: Change, losses: Iterable[Loss]) -> list[Loss]:
    """Returns those that were not known before."""
    new = []
    for loss in losses:
        row = change.session.get(Damage, loss.sha256)
        if row is None or row.ended_at:
            row = row or Damage(sha256=loss.sha256, code=loss.fault.code, found_at=change.now)
            row.code, row.found_at, row.ended_at = loss.fault.code, change.now, None
            change.record("file.damaged", loss.sha256, row, documents=loss.documents[:100])
            new.append(loss)
    return new


def end_damage(change: Change, sha256: str, action: str, **details: object) -> None:
    rows = [row] if (row := change.session.get(Damage, sha256)) and not row.ended_at else []
    for each in rows:
        each.ended_at = change.now
    change.record(action, sha256, *rows, **details)


def _are_all_marked(session: Session, document_ids: set[str | None]) -> bool:
    return all(each and session.get_one(Document, each).act for each in document_ids)
