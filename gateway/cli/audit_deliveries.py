"""edo audit receipts, deadlines"""

from collections import Counter
from dataclasses import replace
from typing import Annotated

import typer

from gateway.cli.command import Call, command
from gateway.cli.deadlines import obligation_listing
from gateway.cli.filters import Limit, Summary, first, with_filters
from gateway.cli.replies import Columns, Listing, named
from gateway.deadlines.obligations import Selection, Status, obligations
from gateway.documents import descriptions
from gateway.documents.search import Search, pages

commands = typer.Typer()

_NONE = "No document matches."


RECEIPT_COLUMNS: Columns = {
    **named("id", "form"),
    "party": lambda row: f"from {row['party']}" if row["direction"] == "in" else row["party"],
    **named("channel", "state"),
    "evidence": lambda row: row["evidence"][-1]["detail"] if row["evidence"] else "",
}


@command(commands, "receipts")
@with_filters
def receipts(
    call: Call,
    search: Search,
    unconfirmed: Annotated[bool, typer.Option("--unconfirmed", help="Sent, but never confirmed by a receipt.")] = False,
    summary: Summary = False,
    limit: Limit = None,
) -> Listing:
    """What was sent to whom, how far it got, and what shows it. Newest first, by the date of acceptance."""
    search = replace(search, unconfirmed=unconfirmed)
    if summary:
        return Listing(descriptions.receipts_summary(call.home, search), named("form", "state", "documents"), _NONE)
    return Listing(first(descriptions.receipts(call.home, search), limit), RECEIPT_COLUMNS, _NONE)


@command(commands, "deadlines")
@with_filters
def deadlines(
    call: Call, search: Search, state: Status | None = None, summary: Summary = False, limit: Limit = None
) -> Listing:
    """Every obligation since the home was made, by due date: whether it was met, and who is missing."""
    selection = Selection(search.period, search.since, search.until, search.form, search.party, state)
    if search.contract or search.digest:
        with call.home.reading() as session:
            found = pages(session, Search(contract=search.contract, digest=search.digest))
            selection = replace(selection, met_by=[document for some in found for document, _ in some])
    if not summary:
        return obligation_listing(call.home, selection, limit)
    counts = Counter((each.owed.form.code, each.status) for each in obligations(call.home, selection))
    rows = [{"form": form, "status": status, "obligations": count} for (form, status), count in sorted(counts.items())]
    return Listing(rows, named("form", "status", "obligations"), "Nothing is owed there.")
