"""Which documents the legal holds cover. A hold outranks every term, and also covers documents that come later."""

from typing import Any

from sqlalchemy import false, or_, union
from sqlmodel import Session, col, select

from gateway.documents.search import Condition
from gateway.store.tables.archive import Hold
from gateway.store.tables.documents import Delivery, Document, DocumentContract


class Holds:
    def __init__(self, session: Session) -> None:
        self._kinds = set(session.exec(select(Hold.kind).where(col(Hold.released_at).is_(None)).distinct()))

    def covers(self) -> Condition:
        """Tests a row of Document joined with Delivery."""
        tests = {
            "document": col(Document.id).in_(_targets("document")),
            "form": col(Document.form_code).in_(_targets("form")),
            "party": col(Delivery.party_code).is_not(None) & col(Delivery.party_code).in_(_targets("party")),
            "contract": col(Document.id).in_(_held_ids("contract")),
        }
        return or_(false(), *(tests[kind] for kind in sorted(self._kinds)))

    def covering(self) -> Condition:
        """The same test as `covers`. It starts from the holds, so it is quicker for listing the held documents."""
        return col(Document.id).in_(union(*map(_held_ids, sorted(self._kinds)))) if self._kinds else false()


def _targets(kind: str) -> Any:
    return select(Hold.target).where(Hold.kind == kind, col(Hold.released_at).is_(None))


def _held_ids(kind: str) -> Any:
    document_id, target = {
        "document": (Document.id, Document.id),
        "form": (Document.id, Document.form_code),
        "party": (Delivery.document_id, Delivery.party_code),
        "contract": (DocumentContract.document_id, DocumentContract.contract),
    }[kind]
    return select(document_id).where(col(target).in_(_targets(kind))).correlate(None)
