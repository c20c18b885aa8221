"""Which documents the legal holds cover. A hold outranks every term, and also covers documents that come later."""

from typing import Any

from sqlalchemy import false, or_, union
from sqlmodel import Session, col, select

from gateway.clock import iso
from gateway.documents.search import Condition, find
from gateway.errors import Refusal
from gateway.home import Home
from gateway.registry.catalog import StoredCatalog
from gateway.store.tables.archive import Hold
from gateway.store.tables.documents import Delivery, Document, DocumentContract
from gateway.text import one_line, printable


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


def add_hold(home: Home, kind: str, target: str, reason: str) -> dict[str, Any]:
    with home.change() as change:
        target, warnings = _checked(change.session, kind, one_line(target, kind, longest=200))
        hold = Hold(
            kind=kind, target=target, reason=one_line(reason, "reason"), placed_at=change.now, placed_by=change.actor
        )
        same = select(Hold).where(Hold.kind == kind, Hold.target == target, Hold.reason == hold.reason)
        if first := change.session.exec(same.where(col(Hold.released_at).is_(None))).first():
            return _view(first) | {"warnings": ["This very hold was already in force."]}
        change.record("hold.placed", hold.id, hold, kind=kind, target=target, reason=hold.reason)
    return _view(hold) | {"warnings": warnings}


def release_hold(home: Home, hold_id: str, reason: str = "") -> dict[str, Any]:
    with home.change() as change:
        if (hold := change.session.get(Hold, printable(hold_id))) is None:
            raise Refusal("unknown_hold", f"There is no hold {printable(hold_id)}. `edo hold list` shows them.")
        if not hold.released_at:
            hold.released_at = change.now
            change.record("hold.released", hold.id, hold, reason=reason and one_line(reason, "reason"))
    return _view(hold)


def list_holds(home: Home, *, released_too: bool = False) -> list[dict[str, Any]]:
    with home.reading() as session:
        holds = session.exec(select(Hold).order_by(col(Hold.id)))
        return [_view(each) for each in holds if released_too or not each.released_at]


def _checked(session: Session, kind: str, target: str) -> tuple[str, list[str]]:
    """A hold on a mistyped name would protect nothing."""
    if kind == "document":
        document, _ = find(session, target)
        if document.destroyed_at:
            raise Refusal("destroyed", f"{document.id} was destroyed at {iso(document.destroyed_at)}.")
        return document.id, []
    if kind == "party":
        from gateway.registry.parties import Parties, party_code  # loads the cryptography, which no query needs

        return Parties(session, [party_code(target)]).get(party_code(target)).code, []
    if kind == "form":
        return StoredCatalog(session).history(target.upper())[0].code, []
    is_known = session.exec(
        select(DocumentContract.contract).where(DocumentContract.contract == target).limit(1)
    ).first()
    return target, [] if is_known else [f"No document is linked to the contract {target} yet."]


def _view(hold: Hold) -> dict[str, Any]:
    return hold.model_dump() | {
        "placed_at": iso(hold.placed_at),
        "released_at": hold.released_at and iso(hold.released_at),
    }
