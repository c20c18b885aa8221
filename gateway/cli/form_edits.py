"""edo form add, amend, retire"""

import inspect
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from typing import Annotated

import typer

from formcatalog.changes import CellChange, FormChange
from formcatalog.columns import COLUMNS
from formcatalog.forms import Channel
from gateway.cli.command import Call, command, date_option, keyword
from gateway.cli.replies import Reply, Row, Table, named
from gateway.language import tr

commands = typer.Typer()
FormCode = Annotated[str, typer.Argument(metavar="CODE", help="The form's code.")]
_Since = Annotated[date, date_option("--from", "The Moscow date on which it takes effect.")]
Reason = Annotated[str, typer.Option(help="Why it is done. It is kept in the form's history.")]
Backdate = Annotated[bool, typer.Option("--backdate", help="Allow a date in the past.")]
_FLAGS = ("confirm", "encrypt", "xmldsig", "daily")
_HELP = {
    "title": "The form's name, as mail and pages show it.",
    "basis": "The clause under which it is sent.",
    "format": "The format of its files, such as xls, xml or rar.",
    "sender": "The role that sends it. `edo role list` shows the roles.",
    "recipient": "The role that receives it.",
    "channel": f"How it travels: {', '.join(Channel)}.",
    "confirm": "Keep a delivery open until the recipient's receipt comes.",
    "encrypt": "Never let it leave in clear.",
    "signature_oid": "The OID that the signer's certificate must carry, or none for an unsigned form.",
    "viewer": "The program that opens it, or none.",
    "retention": "How long it is kept, as the table words it: «5 лет».",
    "site_access": "How long the site offers it, as the table words it, or none.",
    "deadline": "The rule that says when it is due, or none. `edo deadline rules` shows the rules.",
    "expected": "Which participants it is owed to: all, a group, or none.",
    "xmldsig": "Sign inside the XML too.",
    "xsd": "The schema it must follow: a file in the home's schemas/ folder, a built-in schema, or none.",
    "update_deadline": "The rule after which an update is left without consideration.",
    "update_grounds": "The grounds of which an update must name one, parted by commas.",
    "daily": "Each day has a document of its own, as with meter data.",
}


def _with_column_options(handler: Callable[..., Reply]) -> Callable[..., Reply]:
    """Turns `**cells` into an option for each column."""
    signature = inspect.signature(handler)
    options = [
        keyword(
            name,
            Annotated[
                bool | None if name in _FLAGS else str | None,
                typer.Option(help=_HELP[name], rich_help_panel="Columns"),
            ],
        )
        for name in COLUMNS
        if name != "code"
    ]
    own = list(signature.parameters.values())[:-1]
    handler.__signature__ = signature.replace(parameters=[*own, *options])  # type: ignore[attr-defined]
    return handler


@command(commands, "add")
@_with_column_options
def add(
    call: Call,
    code: FormCode,
    since: _Since,
    like: Annotated[str | None, typer.Option(metavar="CODE", help="Take the other columns from this form.")] = None,
    reason: Reason = "",
    backdate: Backdate = False,
    **cells: str | bool | None,
) -> Reply:
    """Add a form, or bring a retired code back."""
    from gateway.operations.forms import add_form
    from gateway.operations.revisions import Effective

    done = add_form(call.home, code, _given(cells), like, Effective(since, reason, backdate))
    text = tr("{form} is in force from {day}.", form=done.form.code, day=since)
    return Reply(done, [change_table(done.changes), text], done.warnings)


@command(commands, "amend")
@_with_column_options
def amend(
    call: Call,
    code: FormCode,
    since: _Since,
    reason: Reason = "",
    backdate: Backdate = False,
    **cells: str | bool | None,
) -> Reply:
    """Change a form's columns from a date. Documents already accepted keep the row they had."""
    from gateway.operations.forms import amend_form
    from gateway.operations.revisions import Effective

    if not (given := _given(cells)):
        raise typer.BadParameter(tr("Give at least one column to change."))
    done = amend_form(call.home, code, given, Effective(since, reason, backdate))
    text = tr("{form} is amended from {day}.", form=done.form.code, day=since)
    return Reply(done, [change_table(done.changes), text] if done.changes else tr("Nothing changed."), done.warnings)


@command(commands, "retire")
def retire(call: Call, code: FormCode, since: _Since, reason: Reason = "", backdate: Backdate = False) -> Reply:
    """Stop accepting a form from a date. What was accepted is still delivered and kept."""
    from gateway.operations.forms import retire_form
    from gateway.operations.revisions import Effective

    done = retire_form(call.home, code, Effective(since, reason, backdate))
    return Reply(done, tr("{form} is retired from {day}.", form=done.code, day=since), done.warnings)


def change_table(changes: Sequence[FormChange]) -> Table:
    """One line to each cell that changes. A form's code stands only on its first line."""

    def rows() -> Iterator[Row]:
        for each in changes:
            lead = {"form": each.code, "change": each.kind}
            for column, cell in (each.columns or {"": CellChange("", "")}).items():
                if column != "code":
                    yield {**lead, "column": column, "before": cell.from_, "after": cell.to}
                    lead = dict.fromkeys(lead, "")

    return Table(rows(), named("form", "change", "column", "before", "after"), tr("No form differs."))


def _given(cells: dict[str, str | bool | None]) -> dict[str, str | bool]:
    return {name: cell for name, cell in cells.items() if cell is not None}
