"""The console's list of documents, with the counts for its chart."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

from sqlmodel import func, select

from gateway.documents.search import Found, Search, page
from gateway.home import Home
from gateway.operations.names import party_names
from gateway.store.ids import day_of
from gateway.store.tables.documents import Delivery, Document

_DAYS_COUNTED = 31


@dataclass(frozen=True)
class DocumentList:
    found: Sequence[Found]
    names: Mapping[str, str]  # of their parties
    following: str | None  # the id after which the next page starts
    days: Sequence[date]
    counts: Sequence[tuple[date, str, int]]  # how many of each state were accepted on each of those days


def list_documents(home: Home, search: Search, most: int, after: str) -> DocumentList:
    last = search.until or home.clock.today()
    days = [last - timedelta(days=back) for back in reversed(range(_DAYS_COUNTED))]
    accepted_on = func.substr(Document.id, 1, 8)
    by_day = select(accepted_on, Delivery.state, func.count()).select_from(Document).join(Delivery)
    counted = replace(search, since=max(days[0], search.since or days[0]), until=last).restrict(by_day)
    with home.reading() as session:
        groups = session.exec(counted.group_by(accepted_on, Delivery.state))
        counts = [(day_of(day), state, count) for day, state, count in groups]
        found = page(session, search, most + 1, after)
    names = party_names(home, (delivery.party_code for _, delivery in found))
    return DocumentList(found[:most], names, found[most - 1][0].id if len(found) > most else None, days, counts)
