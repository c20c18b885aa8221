"""Recognising a document that was already sent, or a changed file under the name of one."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from sqlmodel import Session, col, select

from gateway.archive.standing import WAS_NAMED
from gateway.clock import moscow_date
from gateway.errors import Refusal
from gateway.store.tables.documents import VOID_STATES, Delivery, Document, DocumentContract, DocumentKey


@dataclass(frozen=True)
class Addressed:
    """A document with its recipient, and the contracts that its sender named."""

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
        self._by_content: dict[tuple[object, ...], list[Addressed]] = defaultdict(list)
        self._by_key: dict[str, Addressed] = {}
        for earlier in _live(session, col(Document.sha256).in_(digests) & _goes_to(party_codes)).values():
            self.remember(earlier)
        if keys:
            used = session.exec(select(DocumentKey).where(col(DocumentKey.key).in_(keys))).all()
            keyed = _live(session, col(Document.id).in_({each.document_id for each in used}))
            self._by_key = {each.key: keyed[each.document_id] for each in used if each.document_id in keyed}

    def first_of(self, new: Addressed, key: str | None, replaces: str | None) -> Document | None:
        """The document that `new` repeats, if any. Raises if it only nearly repeats one."""
        if key in self._by_key:
            first = self._by_key[key]
            if first.what_and_to_whom != new.what_and_to_whom or first.contracts != new.contracts:
                raise Refusal("key_reused", key=key, id=first.document.id)
            if _names_period(first.document, new.document) and not _same_period(first.document, new.document):
                raise Refusal("key_reused.period", key=key, id=first.document.id)
            return first.document
        for first in self._by_content[new.what_and_to_whom]:
            # A correction may restore the bytes of a still earlier document, and that is no repeat.
            restores = replaces not in (None, first.document.id, first.document.replaces)
            if _same_period(first.document, new.document) and not restores:
                if first.contracts != new.contracts:
                    raise Refusal("contracts_differ", id=first.document.id)
                return first.document
        return None

    def remember(self, accepted: Addressed) -> None:
        self._by_content[accepted.what_and_to_whom].append(accepted)

    def bind(self, key: str | None, answer: Addressed) -> list[DocumentKey]:
        """The row that ties a new key to the document it was answered with."""
        if key is None or key in self._by_key:
            return []
        self._by_key[key] = answer
        return [DocumentKey(key=key, document_id=answer.document.id)]


class Namesakes:
    """The latest documents that have the file name, form, party and period of one in a batch."""

    def __init__(
        self, session: Session, names: Collection[str], periods: Collection[str | None], party_codes: Collection[str]
    ) -> None:
        self._latest: dict[tuple[object, ...], Document] = {}
        period = col(Document.period)
        in_period = period.in_([each for each in periods if each]) | (period.is_(None) & (None in periods))
        for document, party_code in _found(
            session, col(Document.filename).in_(names) & in_period & _goes_to(party_codes)
        ):
            self.remember(document, party_code)

    def changed_by(self, new: Document, party_code: str | None) -> Document | None:
        """The earlier document of which `new` looks like a correction. With no period, only one of the same day."""
        earlier = self._latest.get(self._name(new, party_code))
        if earlier is None or earlier.sha256 == new.sha256:
            return None
        return earlier if new.period or moscow_date(earlier.accepted_at) == moscow_date(new.accepted_at) else None

    def remember(self, document: Document, party_code: str | None) -> None:
        self._latest[self._name(document, party_code)] = document

    @staticmethod
    def _name(document: Document, party_code: str | None) -> tuple[object, ...]:
        return document.filename, document.form_code, party_code, document.period, document.day


def _names_period(*documents: Document) -> bool:
    """The day of a daily form is never a guess."""
    return any(each.period_source == "given" or each.day for each in documents)


def _same_period(first: Document, new: Document) -> bool:
    """If both periods were only inferred, the same file on another day is a new document."""
    if (first.period, first.day) != (new.period, new.day):
        return False
    return _names_period(first, new) or moscow_date(first.accepted_at) == moscow_date(new.accepted_at)


def _goes_to(party_codes: Collection[str]) -> Any:
    return col(Delivery.party_code).in_(party_codes) | col(Delivery.party_code).is_(None)


def _found(session: Session, condition: Any) -> list[tuple[Document, str | None]]:
    got_through = col(Delivery.state).not_in(VOID_STATES) & col(Document.destroyed_at).is_(None)
    query = select(Document, Delivery.party_code).join(Delivery).where(condition, ~col(Document.incoming), got_through)
    return list(session.exec(query.order_by(col(Document.accepted_at))))


def _live(session: Session, condition: Any) -> dict[str, Addressed]:
    found, contracts = _found(session, condition), defaultdict(list)
    if found:
        ids = [document.id for document, _ in found]
        named = select(DocumentContract).where(col(DocumentContract.document_id).in_(ids), WAS_NAMED)
        for link in session.exec(named):
            contracts[link.document_id].append(link.contract)
    return {each.id: Addressed(each, party_code, tuple(sorted(contracts[each.id]))) for each, party_code in found}
