"""Contracts: when each ended, and which documents concern it."""

from collections.abc import Iterable, Mapping
from datetime import date
from pathlib import Path
from typing import Any

from sqlmodel import col, func, select

from formcatalog.dates import parse_date
from formcatalog.errors import CatalogError
from formcatalog.tables import Layout, read_table
from gateway.documents.search import find
from gateway.errors import Refusal
from gateway.home import Home
from gateway.store.files import read_small
from gateway.store.tables.archive import Contract
from gateway.store.tables.documents import DocumentContract
from gateway.text import one_line

_LAYOUT = Layout(
    {
        "contract": ("id", "Договор", "Номер договора", "№ договора"),
        "terminated_on": ("on", "date", "terminated", "Дата", "Дата прекращения", "Дата расторжения", "Дата окончания"),
        "documents": (),  # of `edo contract list`; not read
    },
    required=("contract", "terminated_on"),
)


def terminate(home: Home, ends: Mapping[str, date | None], *, dry_run: bool = False) -> dict[str, list[str]]:
    """Set, correct or clear the dates on which contracts end."""
    done: dict[str, list[str]] = {"added": [], "changed": [], "unchanged": [], "warnings": []}
    with home.change(dry_run=dry_run) as change:
        for name, day in ends.items():
            row = change.session.get(Contract, _id(name)) or Contract(id=_id(name), terminated_on=None)
            if (before := row.terminated_on) != day:
                row.terminated_on = day
                change.record("contract.terminated" if day else "contract.reopened", row.id, row, on=day, before=before)
            done["unchanged" if before == day else "changed" if before else "added"].append(row.id)
            if not change.session.exec(
                select(DocumentContract).where(DocumentContract.contract == row.id).limit(1)
            ).first():
                done["warnings"].append(f"No document is linked to the contract {row.id}.")
    return done


def read_terminations(path: Path) -> dict[str, date]:
    ends: dict[str, date] = {}
    for row in read_table(read_small(path), _LAYOUT).rows:
        try:
            if row.fault:
                raise Refusal("bad_table", f"{row.fault}.")
            if row["documents"] and not row["terminated_on"]:
                continue
            day = parse_date(row["terminated_on"])
            if ends.setdefault(_id(row["contract"]), day) != day:
                raise Refusal("bad_table", f"{row['contract']} stands earlier with another date.")
        except (CatalogError, Refusal) as error:
            raise Refusal("bad_table", f"In {row.place}: {error}") from None
    if not ends:
        raise Refusal("bad_table", f"{path} lists no contract.")
    return ends


def link(home: Home, contracts: Iterable[str], document_ids: Iterable[str]) -> list[dict[str, str]]:
    """A link is never removed: that could only shorten a term."""
    names, linked = sorted(set(map(_id, contracts))), []
    with home.change() as change:
        for document, _ in [find(change.session, each) for each in document_ids]:
            if document.destroyed_at:
                raise Refusal("destroyed", f"{document.id} was destroyed when its term ended.")
            new = [each for each in names if not change.session.get(DocumentContract, (document.id, each))]
            if new:
                change.record(
                    "contract.linked",
                    document.id,
                    *(DocumentContract(document_id=document.id, contract=each) for each in new),
                    contracts=new,
                )
            linked += [{"document": document.id, "contract": each} for each in names]
    return linked


def list_contracts(home: Home) -> list[dict[str, Any]]:
    with home.reading() as session:
        counts = dict(
            session.exec(select(DocumentContract.contract, func.count()).group_by(col(DocumentContract.contract))).all()
        )
        ends = {row.id: row.terminated_on and str(row.terminated_on) for row in session.exec(select(Contract))}
    return [
        {"id": each, "terminated_on": ends.get(each), "documents": counts.get(each, 0)}
        for each in sorted({*counts, *ends})
    ]


def _id(text: str) -> str:
    return one_line(text, "contract id", longest=200)
