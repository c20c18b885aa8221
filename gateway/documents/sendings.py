"""A delivery's sendings: each message that was offered to a relay, and each publication on the site.

A sending has no row. It is read from the evidence, which is only ever added to, so nothing that happens to a later
sending can change what an earlier one proved.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import TypeVar

from sqlmodel import Session, col, select

from gateway.documents.old_evidence import OldEvidence, is_rejection
from gateway.store.tables.documents import VOID_STATES, Delivery, Document, Evidence, SealedCopy, State

_Row = TypeVar("_Row", Evidence, SealedCopy)
_AT_A_TIME = 500
_ARRIVALS = ("delivered", "downloaded", "receipt")
# An operator's retry is the only thing that queues a document after its acceptance.
WAS_RETRIED = ~col(Document.incoming) & (col(Delivery.queued_at) != col(Document.accepted_at))


@dataclass
class Sending:
    id: str  # of its sealed message, or of the evidence of its publication
    copy: SealedCopy | None  # none for a publication
    evidence: list[Evidence] = field(default_factory=list)
    shares_a_rejection: bool = False  # the party rejected another message, with no retry between the two

    @property
    def state(self) -> State:
        """It depends on which evidence there is, and not on the order in which that came."""
        if self._of("withdrawn"):
            return State.WITHDRAWN
        if receipts := self._of("receipt"):
            return State.REJECTED if all(map(is_rejection, receipts)) else State.CONFIRMED
        if self.shares_a_rejection and (self._of(*_ARRIVALS) or self._unbounced()):
            return State.REJECTED
        if self._of(*_ARRIVALS):
            return State.DELIVERED
        if self._unbounced():
            return State.SENT if self.copy else State.PUBLISHED
        return State.FAILED if self._of("failed", "bounce") else State.QUEUED

    @property
    def stands(self) -> bool:
        """It went out, and was not bounced, rejected or withdrawn."""
        return self.state is not State.QUEUED and self.state not in VOID_STATES

    @property
    def out_at(self) -> datetime | None:
        """When it went out. If one address bounced and another did not, when it went to the other."""
        shown_by = [*self._unbounced(), *self._of(*_ARRIVALS)] or self._of("sent")
        return min((each.at for each in shown_by), default=None)

    @property
    def began_at(self) -> datetime:
        return self.copy.sealed_at if self.copy else self.evidence[0].at

    @property
    def dead_addresses(self) -> set[str]:
        """Those that the relay refused or that bounced. A bounce from one member of an alias does not count."""
        aliases = {each.facts["address"] for each in self.evidence if each.facts.get("expanded")}
        refused = {address for each in self.evidence for address in each.facts.get("refused", ())}
        return refused | ({each.facts["address"] for each in self._of("bounce")} - aliases)

    def is_since_retry(self, delivery: Delivery) -> bool:
        return is_current(delivery, self.copy) if self.copy else self.began_at >= delivery.queued_at

    def has_receipt(self, sha256: str) -> bool:
        return any(each.facts["sha256"] == sha256 for each in self._of("receipt"))

    def _unbounced(self) -> list[Evidence]:
        everyone, dead = self.copy.addresses if self.copy else (), self.dead_addresses
        sent = [each for each in self._of("sent") if set(each.facts.get("accepted", everyone)) - dead]
        return [*sent, *self._of("published")]

    def _of(self, *kinds: str) -> list[Evidence]:
        return [each for each in self.evidence if each.kind in kinds]


def sendings_of(session: Session, delivery: Delivery, also: Sequence[Evidence] = ()) -> list[Sending]:
    """Those of an outgoing document, oldest first. `also` is evidence that is about to be recorded."""
    evidence = [*load_evidence(session, [delivery])[delivery.id], *also]
    return sort_evidence(session, [delivery], {delivery.id: evidence})[delivery.id]


def sendings_by_delivery(session: Session, deliveries: Sequence[Delivery]) -> dict[str, list[Sending]]:
    return sort_evidence(session, deliveries, load_evidence(session, deliveries))


def load_evidence(session: Session, deliveries: Sequence[Delivery]) -> dict[str, list[Evidence]]:
    """By the id of the delivery, oldest first."""
    return _rows_of(session, Evidence, deliveries)


def sort_evidence(
    session: Session, deliveries: Sequence[Delivery], evidence: Mapping[str, list[Evidence]]
) -> dict[str, list[Sending]]:
    copies = _rows_of(session, SealedCopy, deliveries)
    messages = {each.id: [copy for copy in copies[each.id] if copy.token] for each in deliveries}
    return {each.id: _sendings(session, each, messages[each.id], evidence[each.id]) for each in deliveries}


def proved_at(sendings: Iterable[Sending]) -> datetime | None:
    """When the first sending that still stands went out."""
    return min((each.out_at for each in sendings if each.stands and each.out_at), default=None)


def is_current(delivery: Delivery, copy: SealedCopy) -> bool:
    """Whether the message was sealed since the last retry. Only then does its fate decide the delivery's state."""
    return copy.id == delivery.sealed_id or copy.sealed_at >= delivery.queued_at


def _sendings(
    session: Session, delivery: Delivery, copies: list[SealedCopy], evidence: list[Evidence]
) -> list[Sending]:
    sendings = {copy.id: Sending(copy.id, copy) for copy in copies}
    publications: list[Sending] = []
    old = OldEvidence(session, copies)
    for each in evidence:
        if each.kind == "published":
            publications.append(sendings.setdefault(each.id, Sending(each.id, None)))
        if sending_id := each.sending_id or old.sending_of(each):
            about = [sendings[sending_id]]
        elif each.kind == "withdrawn":
            about = publications
        elif each.kind in ("published", "receipt") or _is_own_download(each, delivery):
            about = publications[-1:]
        else:
            about = []
        for sending in about:
            sending.evidence.append(each)
        for other in each.facts.get("also_rejects", ()):
            sendings[other].shares_a_rejection = True
    return [each for each in sendings.values() if each.evidence]


def _is_own_download(evidence: Evidence, delivery: Delivery) -> bool:
    return evidence.kind == "downloaded" and evidence.facts["party"] == delivery.party_code


def _rows_of(session: Session, model: type[_Row], deliveries: Sequence[Delivery]) -> dict[str, list[_Row]]:
    rows = defaultdict(list)
    for start in range(0, len(deliveries), _AT_A_TIME):
        ids = [each.id for each in deliveries[start : start + _AT_A_TIME]]
        for row in session.exec(select(model).where(col(model.delivery_id).in_(ids)).order_by(col(model.id))):
            rows[row.delivery_id].append(row)
    return rows
