"""A party's standing contracts, to which its documents are linked when their sender names none."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date, datetime

from sqlmodel import Session, col, select

from gateway.archive.contracts import contract_id
from gateway.archive.retention import Question, Retention
from gateway.archive.standing import WAS_NAMED, StandingContracts, link_rows
from gateway.documents.search import Search, page
from gateway.errors import Refusal
from gateway.home import Home
from gateway.messages import Sentence
from gateway.registry.catalog import StoredCatalog
from gateway.results import Warned
from gateway.store.tables.archive import StandingContract
from gateway.store.tables.documents import DocumentContract

_IN_FORCE = col(StandingContract.removed_at).is_(None)


@dataclass(frozen=True)
class StandingView:
    party: str
    contract: str
    form: str | None  # none: every form whose term runs from the end of a contract
    added_at: datetime


@dataclass(frozen=True)
class Assigned:
    party: str
    contracts: list[str]
    linked: int  # earlier documents that got a link


def assign(
    home: Home, party: str, contracts: Iterable[str], form: str | None = None, since: date | None = None
) -> Warned[Assigned]:
    """With `since`, the party's documents from that date on are linked too, unless their sender named contracts."""
    names = sorted(set(map(contract_id, contracts)))
    with home.change() as change:
        party, form = _known_party(change.session, party), _known_form(change.session, form)
        known = {each.contract for each in _of_party(change.session, party) if each.form_code == form}
        for name in (each for each in names if each not in known):
            row = StandingContract(party_code=party, contract=name, form_code=form, added_at=change.now)
            change.record("contract.assigned", name, row, party=party, form=form)
    of_party = Search(party=party, form=form)
    expired_before, _ = _count_expired_and_unlinked(home, of_party)
    linked = _link_earlier(home, replace(of_party, since=since), set(names)) if since else 0
    expired, unlinked = _count_expired_and_unlinked(home, of_party)
    warnings = [Sentence("warning.earlier_unlinked", count=unlinked, party=party)] if unlinked else []
    if expired > expired_before:
        warnings.append(Sentence("warning.frees_documents", freed=expired - expired_before))
    return Warned(Assigned(party, names, linked), warnings)


def unassign(home: Home, party: str, contract: str) -> list[StandingView]:
    """Later documents are no longer linked to the contract. The links that were made stay."""
    contract = contract_id(contract)
    with home.change() as change:
        party = _known_party(change.session, party)
        if not (rows := [each for each in _of_party(change.session, party) if each.contract == contract]):
            raise Refusal("unknown_contract", contract=contract, party=party)
        for each in rows:
            each.removed_at = change.now
        change.record("contract.unassigned", contract, *rows, party=party)
    return [_view(each) for each in rows]


def list_standing(home: Home) -> list[StandingView]:
    query = select(StandingContract).where(_IN_FORCE).order_by(StandingContract.party_code, StandingContract.contract)
    with home.reading() as session:
        return [_view(each) for each in session.exec(query)]


def _link_earlier(home: Home, search: Search, names: set[str]) -> int:
    """One transaction to a page, so that sending goes on meanwhile. Running it again finishes a run that was cut."""
    linked, after = 0, None
    while True:
        with home.change() as change:
            session = change.session
            if not (found := page(session, search, after=after)):
                return linked
            forms, standing = StoredCatalog(session).numbered, StandingContracts(session, [search.party or ""])
            of_page = col(DocumentContract.document_id).in_([document.id for document, _ in found])
            named = set(session.exec(select(DocumentContract.document_id).where(of_page, WAS_NAMED)))
            present = set(session.exec(select(DocumentContract.document_id, DocumentContract.contract).where(of_page)))
            for document in (each for each, _ in found if not (each.id in named or each.destroyed_at)):
                wanted = names & standing.contracts_of(document, forms[document.revision], search.party)
                if new := sorted(each for each in wanted if (document.id, each) not in present):
                    change.record("contract.linked", document.id, *link_rows(document.id, new), contracts=new)
                    linked += 1
            after = found[-1][0].id


def _count_expired_and_unlinked(home: Home, search: Search) -> tuple[int, int]:
    with home.reading() as session:
        retention = Retention(session, home.settings, home.clock.today())
        return retention.count_expired(search), retention.count(search, Question(retention.on, unlinked=True))


def _of_party(session: Session, party: str) -> list[StandingContract]:
    return list(session.exec(select(StandingContract).where(StandingContract.party_code == party, _IN_FORCE)))


def _known_party(session: Session, party: str) -> str:
    from gateway.registry.parties import Parties, party_code  # loads the cryptography, which no listing needs

    return Parties(session, [party_code(party)]).get(party_code(party)).code


def _known_form(session: Session, form: str | None) -> str | None:
    return None if form is None else StoredCatalog(session).history(form.strip().upper())[0].code


def _view(row: StandingContract) -> StandingView:
    return StandingView(row.party_code, row.contract, row.form_code, row.added_at)
