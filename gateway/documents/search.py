"""Finding documents, newest first. Paging by id keeps a deep page as quick as the first."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from sqlalchemy import ColumnElement
from sqlmodel import Session, col, select

from formcatalog.dates import Period
from gateway.errors import Refusal
from gateway.store.ids import first_id
from gateway.store.tables.documents import (
    UNCONFIRMED,
    Delivery,
    Document,
    DocumentContract,
    EarlierSignature,
    Signature,
    State,
)
from gateway.text import printable

PAGE = 500
SCREEN = 128  # a first page for a listing that a person may stop reading
Found = tuple[Document, Delivery]
Condition = ColumnElement[bool]


@dataclass(frozen=True)
class Search:
    form: str | None = None
    party: str | None = None
    period: Period | None = None
    state: State | None = None
    since: date | None = None
    until: date | None = None
    contract: str | None = None
    digest: str | None = None  # SHA-256, or its first digits
    unconfirmed: bool = False
    also: Sequence[Condition] = ()

    def restrict(self, query: Any) -> Any:
        """`query` selects from Document joined with Delivery."""
        if self.contract:
            query = query.join(DocumentContract, col(DocumentContract.document_id) == Document.id)
        return query.where(*self._conditions(), *self.also)

    @property
    def position(self) -> Any:
        """The id as it stands in the index of the narrowest filter. Ordering by it makes the planner start there."""
        if self.contract:
            return col(DocumentContract.document_id)
        by_delivery = self.party or (self.state and not (self.form or self.period))
        return col(Delivery.document_id if by_delivery and not self.digest else Document.id)

    def _conditions(self) -> Iterator[Condition]:
        if self.form:
            yield col(Document.form_code) == printable(self.form).upper()
        if self.party:
            yield col(Delivery.party_code) == printable(self.party).upper()
        if self.period:
            yield col(Document.period) == str(self.period)
        if self.state:
            yield col(Delivery.state) == self.state
        if self.unconfirmed:
            # Said by exclusion, or the planner would fetch and sort most of the archive.
            yield col(Delivery.state).not_in(sorted(set(State) - set(UNCONFIRMED))) & col(Delivery.party_code).is_not(
                None
            )
        if self.since:
            yield self.position >= first_id(self.since)
        if self.until:
            yield self.position < first_id(self.until + timedelta(days=1))
        if self.contract:
            yield col(DocumentContract.contract) == printable(self.contract.strip())
        if self.digest:
            yield col(Document.id).in_(_with_digest(self.digest))


def page(session: Session, search: Search, most: int = PAGE, after: str | None = None) -> list[Found]:
    query = search.restrict(select(Document, Delivery).join(Delivery))
    if after:
        query = query.where(search.position < after)
    return [
        (document, delivery) for document, delivery in session.exec(query.order_by(search.position.desc()).limit(most))
    ]


def pages(session: Session, search: Search, first: int = PAGE) -> Iterator[list[Found]]:
    """`first` is the size of the first page."""
    found, most = page(session, search, first), first
    while found:
        yield found
        found, most = page(session, search, after=found[-1][0].id) if len(found) == most else [], PAGE


def find(session: Session, document_id: str, *conditions: Condition) -> Found:
    wanted = printable(document_id.strip().upper())
    for found in page(session, Search(also=[col(Document.id) == wanted, *conditions]), 1):
        return found
    raise Refusal("unknown_document", id=wanted)


def _with_digest(digest: str) -> Any:
    start = digest.strip().lower()
    if not re.fullmatch("[0-9a-f]{8,64}", start):
        raise Refusal("bad_value.digest")
    span = start.ljust(64, "0"), start.ljust(64, "f")
    submitted = select(Document.id).where(col(Document.sha256).between(*span)).correlate(None)
    signed = select(Signature.document_id).where(col(Signature.content_sha256).between(*span))
    earlier = select(EarlierSignature.document_id).where(col(EarlierSignature.content_sha256).between(*span))
    return submitted.union(signed, earlier)
