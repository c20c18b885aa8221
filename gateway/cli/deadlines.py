"""edo deadline"""

from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from formcatalog.dates import Period
from formcatalog.rules import Kind, Shift
from gateway.cli.command import Call, command, date_option, group, period_option
from gateway.cli.replies import Columns, Listing, Reply, Row, Table, named
from gateway.deadlines.standing import ObligationView
from gateway.export import export
from gateway.language import stored_reason, tr
from gateway.operations import deadlines, due_dates
from gateway.store.files import write_atomically

commands = typer.Typer()
deadline = group(commands, "deadline", "Due dates, and what is owed by them.")
_Name = Annotated[str, typer.Argument(metavar="RULE|FORM", help="A rule from `edo deadline rules`, or a form's code.")]
_Period = Annotated[Period | None, period_option("The settlement month.")]
_Event = Annotated[date | None, date_option("--event", "The event's date, or the day of a daily form.")]
_SHOWN_PARTIES = 8
_COLUMNS: Columns = {
    "due": lambda row: tr("{day} (provisional)", day=row["due"]) if row["provisional"] else row["due"],
    "form": "form",
    "for": lambda row: row["event"] or row["period"],
    "status": "status",
    "note": lambda row: stored_reason(row["reason"]) or _missing(row) or _moved(row),
}


@command(deadline, "due")
def show_due(call: Call, name: _Name, period: _Period = None, event: _Event = None) -> Reply:
    """Work out a due date, and say why it falls there."""
    occasion = _occasion(period, event)
    found = due_dates.due_dates(call.home, name, occasion)
    return Reply(found, [", ".join(map(str, found.due)), found.explanation])


@command(deadline, "list")
def list_obligations(
    call: Call,
    period: _Period = None,
    until: Annotated[date | None, date_option("--until", "Look ahead to this date, not 45 days.")] = None,
) -> Listing:
    """List what is owed: a period's obligations, or those overdue and near. --output also writes .ics."""
    return obligation_listing(call, list(due_dates.pressing(call.home, period, until)))


@command(deadline, "event")
def event(
    call: Call,
    rule: Annotated[str, typer.Argument(metavar="RULE", help="A rule that counts from an event.")],
    on: Annotated[date, date_option("--on", "When it happened.")],
    note: Annotated[str, typer.Option(help="What it was.")] = "",
) -> Reply:
    """Open the obligations that an event starts."""
    opened = deadlines.open_event(call.home, rule, on, note)
    return Reply(opened, [opened.explanation, Table(opened.obligations, _COLUMNS, "")], opened.warnings)


@command(deadline, "waive")
def waive(
    call: Call,
    name: _Name,
    period: _Period = None,
    event: _Event = None,
    due: Annotated[date | None, date_option("--due", "Only this one of the period's dates.")] = None,
    reason: Annotated[str | None, typer.Option(help="Why nothing is owed.")] = None,
    undo: Annotated[bool, typer.Option("--undo", help="Take the waiver back.")] = False,
) -> Reply:
    """Record that nothing is owed, as in a month with no fines."""
    if bool(reason) == undo:
        raise typer.BadParameter(tr("Give either --reason or --undo."))
    occasion = _occasion(period, event)
    rows = deadlines.waive(call.home, name, occasion, due, reason)
    if undo:
        done = tr("Restored {count} {count:obligation|obligations}.", count=len(rows))
    else:
        done = tr("Waived {count} {count:obligation|obligations}.", count=len(rows))
    return Reply(rows, [done, Table(rows, _COLUMNS)])


@command(deadline, "rules")
def list_rules(call: Call) -> Listing:
    """List the deadline rules."""
    return Listing(due_dates.list_rules(call.home), named("name", "kind", "n", "month", "shift", "clause", "document"))


@command(deadline, "add")
def add(
    call: Call,
    name: Annotated[str, typer.Argument(metavar="RULE", help="A new name, such as monthly-act.")],
    kind: Annotated[Kind, typer.Option(help="How the date is counted.")],
    n: Annotated[str, typer.Option("--n", help='The day or the count. The kind day also takes "14 28 last".')] = "",
    month: Annotated[str | None, typer.Option(help="One of m (the default), m+1, m-1, event and event+1.")] = None,
    shift: Annotated[Shift | None, typer.Option(help="Where a non-working day moves to. By default forward.")] = None,
    hour: Annotated[int | None, typer.Option(help="The hour in Moscow, if it is not the day's end.")] = None,
    clause: Annotated[str, typer.Option(help="Where the regulations say so.")] = "",
    document: Annotated[str, typer.Option(help="What is due.")] = "",
) -> Reply:
    """Add a rule. `edo form amend CODE --deadline RULE` binds a form to it."""
    rule = due_dates.add_rule(
        call.home, name, kind, n=n, month=month, shift=shift, hour=hour, clause=clause, document=document
    )
    return Reply(rule, tr("Added the rule {name}.", name=name))


def obligation_listing(call: Call, found: Iterable[ObligationView]) -> Listing:
    def write(rows: Iterable[Row], columns: Sequence[str], path: Path) -> int:
        if path.suffix.lower() != ".ics":
            return export(rows, columns, path)
        from gateway.deadlines.ical import as_icalendar

        write_atomically(path, [as_icalendar(listed := list(rows), call.home.clock.now())], 0o644)
        return len(listed)

    empty = tr("Nothing is owed there. Obligations run from the day the home was made.")
    return Listing(found, _COLUMNS, empty, write=write)


def _missing(row: Row) -> str:
    missing = row["missing"]
    values = {"count": len(missing), "expected": row["expected"], "parties": ", ".join(missing[:_SHOWN_PARTIES])}
    if len(missing) > _SHOWN_PARTIES:
        return tr("missing {count} of {expected}: {parties}, … (all are in --json)", **values)
    return tr("missing {count} of {expected}: {parties}", **values) if missing else ""


def _moved(row: Row) -> str:
    return tr("moved from {day}", day=row["nominal"]) if row["nominal"] != row["due"] else ""


def _occasion(period: Period | None, event: date | None) -> Period | date:
    if (period and event) or not (occasion := period or event):
        raise typer.BadParameter(tr("Give either --period or --event."))
    return occasion
