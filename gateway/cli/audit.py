"""edo audit"""

from datetime import date
from typing import Annotated

import typer

from formcatalog.dates import Period
from gateway.archive import documents
from gateway.archive.documents import Search
from gateway.cli.command import Call, command, date_option, group, period_option
from gateway.cli.deadlines import obligation_listing
from gateway.cli.replies import Columns, Listing
from gateway.deadlines.obligations import Selection, Status
from gateway.store.tables.documents import State

commands = typer.Typer()
audit = group(commands, "audit", "Answers for the auditor.")

RECEIPT_COLUMNS: Columns = {
    "id": "id",
    "form": "form",
    "party": "party",
    "channel": "channel",
    "state": "state",
    "evidence": lambda row: row["evidence"][-1]["detail"] if row["evidence"] else "",
}


@command(audit, "receipts")
def receipts(
    call: Call,
    form: Annotated[str | None, typer.Option(metavar="CODE")] = None,
    party: Annotated[str | None, typer.Option(metavar="CODE")] = None,
    period: Annotated[Period | None, period_option("The settlement month.")] = None,
    state: State | None = None,
    since: Annotated[date | None, date_option("--since", "Accepted on this date or later.")] = None,
    until: Annotated[date | None, date_option("--until", "Accepted on this date or earlier.")] = None,
) -> Listing:
    """What was sent to whom, how far it got, and what shows it. Newest first."""
    search = Search(form, party, period, state, since, until)
    return Listing(documents.receipts(call.home, search), RECEIPT_COLUMNS, "No document matches.")


@command(audit, "deadlines")
def deadlines(
    call: Call,
    form: Annotated[str | None, typer.Option(metavar="CODE")] = None,
    party: Annotated[str | None, typer.Option(metavar="CODE")] = None,
    period: Annotated[Period | None, period_option("The settlement month.")] = None,
    state: Status | None = None,
    since: Annotated[date | None, date_option("--since", "Due on this date or later.")] = None,
    until: Annotated[date | None, date_option("--until", "Due on this date or earlier.")] = None,
) -> Listing:
    """Every obligation since the home was made: whether it was met, and who is missing."""
    return obligation_listing(call.home, Selection(period, since, until, form, party, state))
