"""edo deadline"""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from datetime import date, timedelta
from itertools import islice
from pathlib import Path
from typing import Annotated

import typer

from formcatalog.dates import Period
from formcatalog.rules import Kind, Rule, Shift
from gateway.cli.command import Call, command, date_option, group, period_option
from gateway.cli.replies import Columns, Listing, Reply, Row, Table, counted, named
from gateway.deadlines.obligations import Obligation, Selection, Status, each_obligation, obligations
from gateway.errors import Refusal
from gateway.export import export
from gateway.home import Home
from gateway.operations import deadlines
from gateway.registry.catalog import StoredCatalog
from gateway.registry.schedule import Schedule, add_rule, load_schedule
from gateway.text import one_line

commands = typer.Typer()
deadline = group(commands, "deadline", "Due dates, and what is owed by them.")
_Name = Annotated[str, typer.Argument(metavar="RULE|FORM", help="See `edo deadline rules`.")]
_Period = Annotated[Period | None, period_option("The settlement month.")]
_Event = Annotated[date | None, date_option("--event", "The event's date, for a rule that has one.")]
_SHOWN_PARTIES = 8
_COLUMNS: Columns = {
    "due": lambda row: row["due"] + " (provisional)" * row["provisional"],
    "form": "form",
    "for": lambda row: row["event"] or row["period"],
    "status": "status",
    "note": lambda row: (
        row["reason"] or _missing(row) or (f"moved from {row['nominal']}" * (row["nominal"] != row["due"]))
    ),
}


@command(deadline, "due")
def show_due(call: Call, name: _Name, period: _Period = None, event: _Event = None) -> Reply:
    """Work out a due date, and say why it falls there."""
    occasion, schedule = _occasion(period, event), load_schedule(call.home)
    due = schedule.due(_rule_of(call.home, schedule, name, occasion), occasion)
    answer = {
        "rule": due.rule.name,
        "due": list(map(str, due.days)),
        "nominal": [str(each.nominal) for each in due.dates],
        "provisional": due.provisional,
        "clause": due.rule.clause,
        "explanation": due.explanation,
    }
    return Reply(answer, [", ".join(map(str, due.days)), due.explanation])


@command(deadline, "list")
def list_obligations(
    call: Call,
    period: _Period = None,
    until: Annotated[date | None, date_option("--until", "Look ahead to this date, not 45 days.")] = None,
) -> Listing:
    """List what is owed: a period's obligations, or those overdue and near. --output also writes .ics."""
    found = obligations(call.home, Selection(period, until=until))
    recent = call.home.clock.today() - timedelta(days=7)
    return _listing(
        call.home, [each for each in found if period or each.status is Status.OVERDUE or each.date.day >= recent]
    )


@command(deadline, "event")
def event(
    call: Call,
    rule: Annotated[str, typer.Argument(metavar="RULE")],
    on: Annotated[date, date_option("--on", "When it happened.")],
    note: Annotated[str, typer.Option(help="What it was.")] = "",
) -> Reply:
    """Open the obligations that an event starts."""
    opened = [each.as_dict() for each in deadlines.open_event(call.home, rule, on, note)]
    schedule = load_schedule(call.home)
    due = schedule.due(schedule.rule(rule), on)
    return Reply(
        {"rule": rule, "event": str(on), "due": list(map(str, due.days)), "obligations": opened},
        [due.explanation, Table(opened, _COLUMNS, "")],
        [] if opened else [f"No form is bound to {rule}, so nothing is tracked. See `edo form amend --deadline`."],
    )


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
        raise typer.BadParameter("Give either --reason or --undo.")
    occasion, schedule = _occasion(period, event), load_schedule(call.home)
    if name in schedule.rules or "-" in name:
        schedule.rule(name)
    else:
        with call.home.reading() as session:
            name = StoredCatalog(session).history(name.upper())[0].code
    rows = [each.as_dict() for each in deadlines.waive(call.home, name, occasion, due, reason)]
    return Reply(
        rows, [f"{'Restored' if undo else 'Waived'} {counted(len(rows), 'obligation')}.", Table(rows, _COLUMNS)]
    )


@command(deadline, "rules")
def list_rules(call: Call) -> Listing:
    """List the deadline rules."""
    rules = map(asdict, load_schedule(call.home).rules.values())
    return Listing(rules, named("name", "kind", "n", "month", "shift", "clause", "document"))


@command(deadline, "add")
def add(
    call: Call,
    name: Annotated[str, typer.Argument(metavar="RULE", help="A new name, such as monthly-act.")],
    kind: Annotated[Kind, typer.Option(help="How the date is counted.")],
    n: Annotated[str, typer.Option("--n", help='The day or the count; for the kind day, also "14 28 last".')] = "",
    month: Annotated[str | None, typer.Option(help="m (the default), m+1, m-1, event or event+1.")] = None,
    shift: Annotated[Shift | None, typer.Option(help="Off a non-working day; by default forward.")] = None,
    hour: Annotated[int | None, typer.Option(help="Moscow time, if not the day's end.")] = None,
    clause: Annotated[str, typer.Option(help="Where the regulations say so.")] = "",
    document: Annotated[str, typer.Option(help="What is due.")] = "",
) -> Reply:
    """Add a rule. `edo form amend CODE --deadline RULE` binds a form to it."""
    month = month or ("" if kind.counts_from_event else "m")
    clause, document = clause and one_line(clause, "clause"), document and one_line(document, "document")
    rule = Rule(
        name, kind, " ".join(n.replace(",", " ").split()), month, shift or "", bool(shift), hour, clause, document
    )
    add_rule(call.home, rule)
    return Reply(asdict(rule), f"Added the rule {name}.")


def obligation_listing(home: Home, selection: Selection, limit: int | None = None) -> Listing:
    return _listing(home, islice(each_obligation(home, selection), limit))


def _listing(home: Home, found: Iterable[Obligation]) -> Listing:
    def write(rows: Iterable[Row], columns: Sequence[str], path: Path) -> int:
        if path.suffix.lower() != ".ics":
            return export(rows, columns, path)
        from gateway.deadlines.ical import as_icalendar

        path.write_bytes(as_icalendar(listed := list(rows), home.clock.now()))
        return len(listed)

    empty = "Nothing is owed there. Obligations run from the day the home was made."
    return Listing((each.as_dict() for each in found), _COLUMNS, empty, write=write)


def _missing(row: Row) -> str:
    missing = row["missing"]
    listed = ", ".join(missing[:_SHOWN_PARTIES]) + (", … (all are in --json)" if len(missing) > _SHOWN_PARTIES else "")
    return f"missing {len(missing)} of {row['expected']}: {listed}" if missing else ""


def _occasion(period: Period | None, event: date | None) -> Period | date:
    if (period and event) or not (occasion := period or event):
        raise typer.BadParameter("Give either --period or --event.")
    return occasion


def _rule_of(home: Home, schedule: Schedule, name: str, occasion: Period | date) -> Rule:
    if name in schedule.rules or "-" in name:
        return schedule.rule(name)
    with home.reading() as session:
        catalog = StoredCatalog(session)
    day, code = occasion.last_day if isinstance(occasion, Period) else occasion, name.upper()
    form = catalog.in_force(code, day)
    if not (form and form.deadline):
        form = catalog.in_force(code, home.clock.today()) or catalog.form(code, day)
    if not form.deadline:
        raise Refusal("no_deadline", f"{code} is bound to no rule. `edo form amend {code} --deadline RULE` binds it.")
    return schedule.rule(form.deadline)
