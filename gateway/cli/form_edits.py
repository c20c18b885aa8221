"""edo form add, amend, retire"""

import inspect
from collections.abc import Callable, Iterator
from datetime import date
from typing import Annotated, Any

import typer

from formcatalog.changes import Changes
from formcatalog.columns import COLUMNS, parse_code
from formcatalog.errors import CatalogError
from formcatalog.forms import Channel, Role
from gateway.cli.command import Call, command, date_option, keyword
from gateway.cli.replies import Reply, Row, Table, named

commands = typer.Typer()
_Since = Annotated[date, date_option("--from", "The Moscow date on which it takes effect.")]
Reason = Annotated[str, typer.Option(help="Why; kept in the form's history.")]
Backdate = Annotated[bool, typer.Option("--backdate", help="Allow a date in the past.")]
_FLAGS = ("confirm", "encrypt", "xmldsig", "daily")
_HELP = {
    "format": "xls, xlsx, xml, doc, docx, rar …",
    "sender": ", ".join(Role),
    "recipient": ", ".join(Role),
    "channel": ", ".join(Channel),
    "signature_oid": "An OID, or none for an unsigned form.",
    "retention": "As in the table: «5 лет».",
    "site_access": "As in the table, or none.",
    "deadline": "A rule from `edo deadline rules`, or none.",
    "expected": "Which participants it is owed to: all, a group, or none.",
    "daily": "Each day has a document of its own, as with meter data.",
    "xmldsig": "Sign inside the XML too.",
    "xsd": "A file in the home's schemas/ folder or a built-in schema, or none.",
    "update_deadline": "The rule after which an update is left without consideration.",
    "update_grounds": "The grounds of which an update must name one, parted by commas.",
}


def _with_column_options(handler: Callable[..., Reply]) -> Callable[..., Reply]:
    """Turns `**cells` into an option for each column."""
    signature = inspect.signature(handler)
    options = [
        keyword(
            name,
            Annotated[
                bool | None if name in _FLAGS else str | None,
                typer.Option(help=_HELP.get(name, f"«{column.titles[0]}»"), rich_help_panel="Columns"),
            ],
        )
        for name, column in COLUMNS.items()
        if name != "code"
    ]
    own = list(signature.parameters.values())[:-1]
    handler.__signature__ = signature.replace(parameters=[*own, *options])  # type: ignore[attr-defined]
    return handler


@command(commands, "add")
@_with_column_options
def add(
    call: Call,
    code: str,
    since: _Since,
    like: Annotated[str | None, typer.Option(metavar="CODE", help="Take the other columns from this form.")] = None,
    reason: Reason = "",
    backdate: Backdate = False,
    **cells: str | bool | None,
) -> Reply:
    """Add a form, or bring a retired code back."""
    from gateway.operations.forms import Effective, add_form

    code = parse_code(code)
    changes = add_form(call.home, code, _values(cells), like and parse_code(like), Effective(since, reason, backdate))
    return _reply(call, code, since, changes, f"{code} is in force from {since}.")


@command(commands, "amend")
@_with_column_options
def amend(
    call: Call, code: str, since: _Since, reason: Reason = "", backdate: Backdate = False, **cells: str | bool | None
) -> Reply:
    """Change a form's columns from a date. Documents already accepted keep the row they had."""
    from gateway.operations.forms import Effective, amend_form

    if not (values := _values(cells)):
        raise typer.BadParameter("Give at least one column to change.")
    code = parse_code(code)
    changes = amend_form(call.home, code, values, Effective(since, reason, backdate))
    return _reply(
        call, code, since, changes, f"{code} is amended from {since}." if changes.forms else "Nothing changed."
    )


@command(commands, "retire")
def retire(call: Call, code: str, since: _Since, reason: Reason = "", backdate: Backdate = False) -> Reply:
    """Stop accepting a form from a date. What was accepted is still delivered and kept."""
    from gateway.operations.forms import Effective, retire_form

    code = parse_code(code)
    warnings = retire_form(call.home, code, Effective(since, reason, backdate)).warnings
    return Reply({"code": code, "from": str(since), "warnings": warnings}, f"{code} is retired from {since}.", warnings)


def change_table(changes: Changes) -> Table:
    def rows() -> Iterator[Row]:
        for each in changes.forms:
            lead = {"form": each.code, "change": each.kind}
            for column, cell in (each.columns or {"": {"from": "", "to": ""}}).items():
                if column != "code":
                    yield {**lead, "column": column, **cell}
                    lead = dict.fromkeys(lead, "")

    return Table(rows(), named("form", "change", "column", "from", "to"), "No form differs.")


def _values(cells: dict[str, str | bool | None]) -> dict[str, Any]:
    values = {}
    for name, cell in cells.items():
        try:
            if cell is not None:
                values[name] = cell if isinstance(cell, bool) else COLUMNS[name].parse(cell)
        except CatalogError as error:
            raise CatalogError(error.code, f"--{name.replace('_', '-')}: {error}") from None
    return values


def _reply(call: Call, code: str, since: date, changes: Changes, text: str) -> Reply:
    from gateway.registry.catalog import StoredCatalog

    with call.home.reading() as session:
        row = StoredCatalog(session).form(code, since).as_dict()
    return Reply(
        row | {"from": str(since), "warnings": changes.warnings}, [change_table(changes), text], changes.warnings
    )
