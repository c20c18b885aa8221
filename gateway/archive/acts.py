"""The act of destruction: a printable page in Russian, which the purge signs."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from sqlmodel import Session, col, func, select

from formcatalog.forms import Form
from formcatalog.terms import parse_term
from gateway.archive.retention import Retention
from gateway.documents.search import Search, pages
from gateway.home import Home
from gateway.store.tables.archive import Act, Contract
from gateway.store.tables.documents import Document, DocumentContract
from gateway.store.tables.registry import Party
from gateway.templating import printable_page


@dataclass(frozen=True)
class _Line:
    document: Document
    party: Party | None
    form: Form
    contracts: list[tuple[str, date | None]]  # with their ends, where the term runs from those
    retained_until: date | None


def destroyed_under(act: Act) -> Search:
    return Search(also=[col(Document.act) == act.number, col(Document.destroyed_at).is_not(None)])


def count_destroyed(session: Session, act: Act) -> int:
    return session.exec(select(func.count()).where(*destroyed_under(act).also)).one()


def render(home: Home, session: Session, act: Act, count: int, retention: Retention) -> Iterator[bytes]:
    return printable_page(
        "act.html",
        act=act,
        count=count,
        lines=_lines(session, act, retention),
        from_new_year=retention.from_new_year,
        owner=home.settings.gateway.name,
        now=home.clock.now(),
    )


def _lines(session: Session, act: Act, retention: Retention) -> Iterator[_Line]:
    parties: dict[str | None, Party] = {each.code: each for each in session.exec(select(Party))}
    for found in pages(session, destroyed_under(act)):
        standings = retention.standings(found)
        contracts = _contracts(session, list(standings))
        for document, delivery in found:
            form = retention.forms[document.revision]
            by_contracts = form.retention and parse_term(form.retention).from_termination
            yield _Line(
                document,
                parties.get(delivery.party_code),
                form,
                contracts[document.id] if by_contracts else [],
                standings[document.id].retain_until,
            )


def _contracts(session: Session, document_ids: list[str]) -> dict[str, list[tuple[str, date | None]]]:
    query = (
        select(DocumentContract.document_id, DocumentContract.contract, col(Contract.terminated_on))
        .outerjoin(Contract, col(Contract.id) == DocumentContract.contract)
        .where(col(DocumentContract.document_id).in_(document_ids))
    )
    found = defaultdict(list)
    for document_id, contract, ended_on in session.exec(query.order_by(DocumentContract.contract)):
        found[document_id].append((contract, ended_on))
    return found
