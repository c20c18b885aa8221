"""Recording when contracts end, and what that does to their documents."""

from dataclasses import dataclass
from datetime import date, timedelta

from sqlmodel import Session, col, func, select

from gateway.archive.retention import Retention
from gateway.documents.search import Search
from gateway.messages import Sentence
from gateway.store.ids import day_of, first_id
from gateway.store.journal import Change
from gateway.store.tables.archive import Contract
from gateway.store.tables.documents import DocumentContract
from gateway.text import one_line


@dataclass(frozen=True)
class Ending:
    before: date | None
    freed: int  # documents that may be destroyed today, and could not before
    warnings: list[Sentence]


def contract_id(text: str) -> str:
    return one_line(text, "contract id", longest=200)


def has_documents(session: Session, contract: str) -> bool:
    return bool(session.exec(select(DocumentContract).where(DocumentContract.contract == contract).limit(1)).first())


def set_end(change: Change, retention: Retention, contract: str, day: date | None) -> Ending:
    """Set, correct or clear the date on which a contract ends."""
    row = change.session.get(Contract, contract) or Contract(id=contract, terminated_on=None)
    before, expired_before = row.terminated_on, retention.count_expired(Search(contract=contract))
    if before != day:
        row.terminated_on = day
        change.record("contract.terminated" if day else "contract.reopened", contract, row, on=day, before=before)
        change.session.flush()
    if not has_documents(change.session, contract):
        return Ending(before, 0, [Sentence("warning.contract_unused", contract=contract)])
    freed = max(retention.count_expired(Search(contract=contract)) - expired_before, 0)
    return Ending(before, freed, _doubts(change.session, contract, day, freed) if day else [])


def _doubts(session: Session, contract: str, day: date, freed: int) -> list[Sentence]:
    """A mistyped year is the likeliest way to destroy documents early."""
    document_id = col(DocumentContract.document_id)
    later = (DocumentContract.contract == contract, document_id >= first_id(day + timedelta(days=1)))
    count, last = session.exec(select(func.count(), func.max(document_id)).where(*later)).one()
    if count:
        return [
            Sentence(
                "warning.ends_before_documents", contract=contract, day=day, count=count, last=day_of(last), freed=freed
            )
        ]
    return [Sentence("warning.end_frees_documents", contract=contract, day=day, freed=freed)] if freed else []
