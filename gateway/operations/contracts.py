"""Contracts: when each ended, and which documents concern it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date

from sqlmodel import col, func, select

from formcatalog.contracts import contract_warnings, parse_contract
from formcatalog.dates import parse_date
from formcatalog.tables import Layout, Row, Table, read_table
from gateway.archive.contracts import Ending, contract_id, has_documents, set_end
from gateway.archive.retention import Retention
from gateway.documents.search import Search, find
from gateway.errors import Refusal
from gateway.home import Home
from gateway.messages import Sentence
from gateway.results import Warned
from gateway.store.tables.archive import Contract
from gateway.store.tables.documents import Document, DocumentContract

_LAYOUT = Layout(
    {
        "contract": ("Договор", "Номер договора", "№ договора", "Договор №", "Код договора"),
        "terminated_on": (
            *("Дата прекращения", "Дата расторжения", "Дата окончания", "terminated"),
            *("Дата прекращения договора", "Дата расторжения договора", "Дата окончания договора"),
            "Дата окончания действия",
        ),
        "documents": (),  # so that what `list_contracts` exported can be imported; it is not read
    },
    required=("contract", "terminated_on"),
    last_resort={"terminated_on": ("Дата", "date", "on"), "contract": ("id", "Номер")},
)


@dataclass(frozen=True)
class ContractEnd:
    id: str
    terminated_on: date | None
    freed: int  # documents that may be destroyed today, and could not before


@dataclass(frozen=True)
class ImportedEnds:
    added: list[str]
    changed: list[str]
    unchanged: list[str]
    freed: int


@dataclass(frozen=True)
class Link:
    document: str
    contract: str


@dataclass(frozen=True)
class ContractView:
    id: str
    terminated_on: date | None
    documents: int


def terminate(home: Home, contract: str, day: date | None) -> Warned[ContractEnd]:
    """Record or correct the date on which a contract ends. None takes it back."""
    ((contract, ending),) = _set_ends(home, {contract_id(contract): day}).items()
    return Warned(ContractEnd(contract, day, ending.freed), ending.warnings)


def import_ends(home: Home, data: bytes, *, dry_run: bool = False) -> Warned[ImportedEnds]:
    """Record the dates in a user's table, all or nothing."""
    table = read_table(data, _LAYOUT)
    ends = _ends_in(table)
    endings = _set_ends(home, ends, dry_run=dry_run)
    done = ImportedEnds(
        added=[each for each in ends if endings[each].before is None],
        changed=[each for each in ends if endings[each].before not in (None, ends[each])],
        unchanged=[each for each in ends if endings[each].before == ends[each]],
        freed=sum(each.freed for each in endings.values()),
    )
    remarks = map(Sentence.of, [*table.warnings, *contract_warnings(list(ends))])
    return Warned(done, [*remarks, *(warning for each in endings.values() for warning in each.warnings)])


def link(home: Home, contract: str, document_ids: Iterable[str]) -> Warned[list[Link]]:
    """Say that documents concern a contract. A link is never removed, since that could shorten a term."""
    contract, links = contract_id(contract), []
    with home.change() as change:
        is_known = change.session.get(Contract, contract) or has_documents(change.session, contract)
        documents = [find(change.session, each)[0] for each in document_ids]
        retention = Retention(change.session, home.settings, home.clock.today())
        named = Search(also=[col(Document.id).in_([each.id for each in documents])])
        expired_before = retention.count_expired(named)
        for document in documents:
            if document.destroyed_at:
                raise Refusal("destroyed.at", document=document.id, at=document.destroyed_at)
            if not change.session.get(DocumentContract, (document.id, contract)):
                row = DocumentContract(document_id=document.id, contract=contract)
                change.record("contract.linked", document.id, row, contracts=[contract])
            links.append(Link(document.id, contract))
        freed = retention.count_expired(named) - expired_before
    warnings = [] if is_known else [Sentence("warning.contract_new", contract=contract)]
    return Warned(links, [*warnings, Sentence("warning.frees_documents", freed=freed)] if freed > 0 else warnings)


def list_contracts(home: Home) -> list[ContractView]:
    with home.reading() as session:
        counted = select(DocumentContract.contract, func.count()).group_by(col(DocumentContract.contract))
        counts = dict(session.exec(counted).all())
        ends = {row.id: row.terminated_on for row in session.exec(select(Contract))}
    return [ContractView(each, ends.get(each), counts.get(each, 0)) for each in sorted({*counts, *ends})]


def _set_ends(home: Home, ends: Mapping[str, date | None], *, dry_run: bool = False) -> dict[str, Ending]:
    with home.change(dry_run=dry_run) as change:
        retention = Retention(change.session, home.settings, home.clock.today())
        return {contract: set_end(change, retention, contract, day) for contract, day in ends.items()}


def _ends_in(table: Table) -> dict[str, date]:
    table.require_rows()
    ends: dict[str, date] = {}
    for row in table.rows:
        row.require_usable()
        if row["documents"] and not row["terminated_on"]:  # an exported row of a contract that still runs
            continue
        contract, day = _contract_in(row), row.read("terminated_on", parse_date)
        if ends.setdefault(contract, day) != day:
            raise Refusal("bad_table.contract_twice", place=row.place, contract=contract)
    if not ends:
        raise Refusal("bad_table.no_contract")
    return ends


def _contract_in(row: Row) -> str:
    try:
        return contract_id(row.read("contract", parse_contract))
    except Refusal as refusal:
        raise Refusal("bad_table.contract_id", place=row.place_of("contract"), cause=refusal) from None
