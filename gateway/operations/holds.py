"""Placing, releasing and listing legal holds."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from sqlmodel import Session, col, select

from gateway.archive.contracts import has_documents
from gateway.documents.search import find
from gateway.errors import Refusal
from gateway.home import Home
from gateway.messages import Sentence
from gateway.registry.catalog import StoredCatalog
from gateway.results import Warned
from gateway.store.tables.archive import Hold
from gateway.text import one_line, printable

HoldKind = Literal["document", "party", "form", "contract"]


@dataclass(frozen=True)
class HoldView:
    id: str
    kind: str
    target: str
    reason: str
    placed_at: datetime
    placed_by: str
    released_at: datetime | None


def add_hold(home: Home, kind: HoldKind, target: str, reason: str) -> Warned[HoldView]:
    target, reason = one_line(target, kind, longest=200), one_line(reason, "reason")
    with home.change() as change:
        target = _known_target(change.session, kind, target)
        same = select(Hold).where(Hold.kind == kind, Hold.target == target, Hold.reason == reason)
        if first := change.session.exec(same.where(col(Hold.released_at).is_(None))).first():
            return Warned(_view(first), [Sentence("warning.hold_in_force")])
        hold = Hold(kind=kind, target=target, reason=reason, placed_at=change.now, placed_by=change.actor)
        change.record("hold.placed", hold.id, hold, kind=kind, target=target, reason=reason)
        is_idle = kind == "contract" and not has_documents(change.session, target)
    return Warned(_view(hold), [Sentence("warning.contract_unused", contract=target)] if is_idle else [])


def release_hold(home: Home, hold_id: str, reason: str = "") -> HoldView:
    with home.change() as change:
        if (hold := change.session.get(Hold, printable(hold_id))) is None:
            raise Refusal("unknown_hold", id=printable(hold_id))
        if not hold.released_at:
            hold.released_at = change.now
            change.record("hold.released", hold.id, hold, reason=reason and one_line(reason, "reason"))
    return _view(hold)


def list_holds(home: Home, *, released_too: bool = False) -> list[HoldView]:
    with home.reading() as session:
        holds = session.exec(select(Hold).order_by(col(Hold.id)))
        return [_view(each) for each in holds if released_too or not each.released_at]


def _known_target(session: Session, kind: HoldKind, target: str) -> str:
    """Refuses a name that is not known, since a hold on a mistyped one would protect nothing."""
    if kind == "document":
        document, _ = find(session, target)
        if document.destroyed_at:
            raise Refusal("destroyed.at", document=document.id, at=document.destroyed_at)
        return document.id
    if kind == "party":
        from gateway.registry.parties import Parties, party_code  # loads the cryptography, which no listing needs

        return Parties(session, [party_code(target)]).get(party_code(target)).code
    if kind == "form":
        return StoredCatalog(session).history(target.upper())[0].code
    return target


def _view(hold: Hold) -> HoldView:
    return HoldView(hold.id, hold.kind, hold.target, hold.reason, hold.placed_at, hold.placed_by, hold.released_at)
