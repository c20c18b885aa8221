"""edo form list, show, history"""

from datetime import date
from typing import Annotated

import typer

from formcatalog.catalog import Catalog
from formcatalog.forms import Channel
from formcatalog.roles import Roles
from gateway.cli import form_edits
from gateway.cli.command import Call, command, date_option, group
from gateway.cli.form_edits import FormCode
from gateway.cli.replies import Columns, Listing, Reply, Row, named
from gateway.clock import Clock
from gateway.language import stored_reason, tr
from gateway.operations.form_search import find_forms, show_form
from gateway.store.quick_catalog import read_catalog_quickly

commands = typer.Typer()
form = group(commands, "form", "The forms of the catalog.")
On = Annotated[date | None, date_option("--on", "Use the catalog as it stands on this date; today by default.")]


@command(form, "list")
def list_forms(
    call: Call,
    on: On = None,
    channel: Annotated[Channel | None, typer.Option(help="Only the forms that go by this channel.")] = None,
    recipient: Annotated[str | None, typer.Option(metavar="ROLE", help="Only the forms that go to this role.")] = None,
    text: Annotated[str, typer.Option("--text", "--search", help="Words of the code, title or basis.")] = "",
) -> Listing:
    """List the forms in force."""
    role = _role(call, recipient) if recipient else None
    forms = find_forms(_catalog(call), on or Clock().today(), channel=channel, recipient=role, text=text)
    return Listing(forms, named("code", "format", "recipient", "channel", "encrypt", "title"), tr("No form matches."))


@command(form, "show")
def show(call: Call, code: FormCode, on: On = None) -> Reply:
    """Show a form's columns."""
    found = show_form(_catalog(call), code, on or Clock().today())
    return Reply(found, [found])


@command(form, "history")
def show_history(call: Call, code: FormCode) -> Listing:
    """List a form's revisions: from when, what changed, why, and who recorded it."""
    from gateway.operations.forms import form_history

    columns: Columns = {
        **named("from", "action"),
        "changes": _changes,
        "reason": lambda row: stored_reason(row["reason"]),
        **named("actor", "recorded_at"),
    }
    return Listing(form_history(call.home, code), columns)


def _catalog(call: Call) -> Catalog:
    if catalog := read_catalog_quickly(call.home_path):
        return catalog
    from gateway.operations.catalog import load_catalog

    return load_catalog(call.home)


def _role(call: Call, text: str) -> str:
    if built_in := Roles().find(text):
        return built_in
    from gateway.operations.roles import known_roles

    return known_roles(call.home).parse(text)


def _changes(row: Row) -> str:
    return "; ".join(f"{name}: {cell['from']} → {cell['to']}" for name, cell in row["columns"].items())


form.add_typer(form_edits.commands)
