"""Recognising a document that was already sent."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from sqlmodel import Session, col, select

from gateway.clock import moscow_date
from gateway.errors import Refusal
from gateway.store.tables.documents import VOID_STATES, Delivery, Document, DocumentContract, DocumentKey


@dataclass(frozen=True)
class Sending:
    document: Document
    party_code: str | None
    contracts: tuple[str, ...]

    @property
    def what_and_to_whom(self) -> tuple[object, ...]:
        return self.document.sha256, self.document.form_code, self.party_code


class Repeats:
    """The earlier documents that one batch could repeat. One that did not get through blocks nothing."""

    def __init__(
        self, session: Session, digests: Collection[str], party_codes: Collection[str], keys: Collection[str]
    ) -> None:
        self._by_content: dict[tuple[object, ...], list[Sending]] = defaultdict(list)
        self._by_key: dict[str, Sending] = {}
        addressee = col(Delivery.party_code)
        same_bytes = col(Document.sha256).in_(digests) & (addressee.in_(party_codes) | addressee.is_(None))
        for sending in _live(session, same_bytes).values():
            self.remember(sending)
        if keys:
            used = session.exec(select(DocumentKey).where(col(DocumentKey.key).in_(keys))).all()
            keyed = _live(session, col(Document.id).in_({each.document_id for each in used}))
            self._by_key = {each.key: keyed[each.document_id] for each in used if each.document_id in keyed}

    def first_of(self, new: Sending, key: str | None, replaces: str | None) -> Document | None:
        """The document that `new` repeats, if any. Raises if it only nearly repeats one."""
        if key in self._by_key:
            first = self._by_key[key]
            if first.what_and_to_whom != new.what_and_to_whom or first.contracts != new.contracts:
                raise self._key_reused(key, first, "other content, form, party or contracts")
            if _names_period(first.document, new.document) and first.document.period != new.document.period:
                raise self._key_reused(key, first, "another period")
            return first.document
        for first in self._by_content[new.what_and_to_whom]:
            # A correction may restore the bytes of a still earlier document, and that is no repeat.
            if _same_period(first.document, new.document) and replaces in (
                None,
                first.document.id,
                first.document.replaces,
            ):
                if first.contracts != new.contracts:
                    raise Refusal(
                        "contracts_differ",
                        f"This file was already sent as {first.document.id}, with other contracts. "
                        "Repeat it with the same ones.",
                    )
                return first.document
        return None

    def remember(self, sending: Sending) -> None:
        self._by_content[sending.what_and_to_whom].append(sending)

    def bind(self, key: str | None, sending: Sending) -> list[DocumentKey]:
        """The row that ties a new key to the document it was answered with."""
        if key is None or key in self._by_key:
            return []
        self._by_key[key] = sending
        return [DocumentKey(key=key, document_id=sending.document.id)]

    @staticmethod
    def _key_reused(key: str, first: Sending, difference: str) -> Refusal:
        return Refusal(
            "key_reused",
            f"The key «{key}» was used for {first.document.id}, with {difference}. Use a new key.",
        )


def _names_period(*documents: Document) -> bool:
    return any(each.period_source == "given" for each in documents)


def _same_period(first: Document, new: Document) -> bool:
    """A period that we only inferred never swallows what is sent on another day."""
    if _names_period(first, new):
        return first.period == new.period
    return first.period == new.period and moscow_date(first.accepted_at) == moscow_date(new.accepted_at)


def _live(session: Session, condition: Any) -> dict[str, Sending]:
    query = (
        select(Document, Delivery.party_code)
        .join(Delivery)
        .where(
            condition,
            ~col(Document.incoming),
            col(Document.destroyed_at).is_(None),
            col(Delivery.state).not_in(VOID_STATES),
        )
    )
    found = session.exec(query.order_by(col(Document.accepted_at))).all()
    contracts = defaultdict(list)
    if found:
        ids = [document.id for document, _ in found]
        for link in session.exec(select(DocumentContract).where(col(DocumentContract.document_id).in_(ids))):
            contracts[link.document_id].append(link.contract)
    return {each.id: Sending(each, party_code, tuple(sorted(contracts[each.id]))) for each, party_code in found}
