"""edo audit receipts, deadlines, completeness"""

from dataclasses import replace
from datetime import date
from itertools import groupby
from typing import Annotated

import typer

from formcatalog.dates import Period
from gateway.cli.command import Call, command, period_option
from gateway.cli.deadlines import obligation_listing
from gateway.cli.filters import Limit, Summary, first, with_filters
from gateway.cli.replies import Columns, Listing, Row, named, warn
from gateway.deadlines.standing import Status
from gateway.documents import descriptions
from gateway.documents.search import Search
from gateway.language import tr
from gateway.operations import due_dates
from gateway.operations.completeness import completeness

commands = typer.Typer()

RECEIPT_COLUMNS: Columns = {
    **named("id", "form"),
    "party": lambda row: tr("from {party}", party=row["party"]) if row["direction"] == "in" else row["party"],
    **named("channel", "state"),
    "evidence": lambda row: row["evidence"][-1]["detail"] if row["evidence"] else "",
}


@command(commands, "receipts")
@with_filters
def receipts(
    call: Call,
    search: Search,
    unconfirmed: Annotated[
        bool, typer.Option("--unconfirmed", help="Only those that were sent and never confirmed by a receipt.")
    ] = False,
    summary: Summary = False,
    limit: Limit = None,
) -> Listing:
    """List what was sent to whom, how far it got, and what shows it. The last accepted comes first."""
    search, empty = replace(search, unconfirmed=unconfirmed), tr("No document matches.")
    if summary:
        return Listing(descriptions.receipts_summary(call.home, search), named("form", "state", "documents"), empty)
    return Listing(first(descriptions.receipts(call.home, search), limit), RECEIPT_COLUMNS, empty)


@command(commands, "deadlines")
@with_filters
def deadlines(
    call: Call,
    search: Search,
    state: Annotated[Status | None, typer.Option(help="Only obligations with this status.")] = None,
    summary: Summary = False,
    limit: Limit = None,
) -> Listing:
    """List every obligation since the home was made, by due date: whether it was met, and who is missing."""
    if summary:
        counts = due_dates.audit_summary(call.home, search, state)
        return Listing(counts, named("form", "status", "obligations"), tr("Nothing is owed there."))
    return obligation_listing(call, first(due_dates.audit(call.home, search, state), limit))


@command(commands, "completeness")
def list_completeness(
    call: Call,
    form: Annotated[str, typer.Option(metavar="CODE", help="The form's code.")],
    period: Annotated[Period, period_option("The settlement month.")],
) -> Listing:
    """List who has a form for a month and who has not. For an incoming form, who has sent it."""
    found = completeness(call.home, form, period)
    for warning in found.warnings:
        warn(warning)
    columns: Columns = named("party", "name", "id", "state")
    if any(each.missing_days for each in found.result):
        columns = {**columns, "missing days": _day_ranges}
    return Listing(found.result, columns, tr("No party is expected to have this form."))


def _day_ranges(row: Row) -> str:
    """Such as "3, 7–9"."""
    days = enumerate(date.fromisoformat(each).day for each in row["missing_days"])
    runs = ([day for _, day in run] for _, run in groupby(days, lambda each: each[1] - each[0]))
    return ", ".join(f"{run[0]}–{run[-1]}" if run[1:] else str(run[0]) for run in runs)
