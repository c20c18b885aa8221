"""Linking documents to the standing contracts of their party, so that their terms can end."""

from collections.abc import Collection
from datetime import date

from sqlalchemy import exists
from sqlmodel import Session, col, select

from formcatalog.dates import parse_period
from formcatalog.forms import Form
from formcatalog.terms import parse_term
from gateway.clock import moscow_date
from gateway.store.tables.archive import Contract, StandingContract, StandingLink
from gateway.store.tables.base import Record
from gateway.store.tables.documents import Document, DocumentContract

# Tests a row of DocumentContract. A repeat of a document is compared only with the contracts that its sender named.
WAS_NAMED = ~exists().where(
    col(StandingLink.document_id) == DocumentContract.document_id,
    col(StandingLink.contract) == DocumentContract.contract,
)


class StandingContracts:
    """Those of some parties, as they stood in one transaction."""

    def __init__(self, session: Session, party_codes: Collection[str]) -> None:
        query = (
            select(StandingContract, col(Contract.terminated_on))
            .outerjoin(Contract, col(Contract.id) == StandingContract.contract)
            .where(col(StandingContract.party_code).in_(party_codes), col(StandingContract.removed_at).is_(None))
        )
        self._by_party: dict[str | None, list[tuple[StandingContract, date | None]]] = {}
        for standing, ended_on in session.exec(query):
            self._by_party.setdefault(standing.party_code, []).append((standing, ended_on))

    def links(self, document: Document, form: Form, party_code: str | None) -> list[Record]:
        """The rows to save with a new document whose sender named no contract."""
        return link_rows(document.id, self.contracts_of(document, form, party_code))

    def contracts_of(self, document: Document, form: Form, party_code: str | None) -> set[str]:
        """A contract that ended before the document's period is left out.

        The document must concern some other contract then, and a link to the ended one would let it go too early.
        """
        if not (party_code in self._by_party and form.retention and parse_term(form.retention).from_termination):
            return set()
        begins = parse_period(document.period).first_day if document.period else moscow_date(document.accepted_at)
        return {
            each.contract
            for each, ended_on in self._by_party[party_code]
            if each.form_code in (None, form.code) and (ended_on is None or ended_on >= begins)
        }


def link_rows(document_id: str, contracts: Collection[str]) -> list[Record]:
    models = (DocumentContract, StandingLink)
    return [model(document_id=document_id, contract=each) for each in sorted(contracts) for model in models]
