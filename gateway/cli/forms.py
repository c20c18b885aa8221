"""edo form list, show, history"""

from datetime import date
from typing import Annotated

import typer

from formcatalog.catalog import Catalog
from formcatalog.forms import Channel, Role
from formcatalog.spelling import latin, skeleton
from gateway.cli import form_edits
from gateway.cli.command import Call, command, date_option, group
from gateway.cli.replies import Columns, Listing, Reply, Row, named
from gateway.clock import Clock
from gateway.store.quick_catalog import read_catalog_quickly

commands = typer.Typer()
form = group(commands, "form", "The forms of the catalog.")
On = Annotated[date | None, date_option("--on", "The catalog as it stands on this date; today by default.")]


@command(form, "list")
def list_forms(
    call: Call,
    on: On = None,
    channel: Channel | None = None,
    recipient: Role | None = None,
    text: Annotated[str, typer.Option("--text", "--search", help="Part of the code, title or basis.")] = "",
) -> Listing:
    """List the forms in force."""
    forms = _catalog(call).forms(on or Clock().today())
    chosen = [
        each.as_dict()
        for each in forms
        if channel in (None, each.channel) and recipient in (None, each.recipient)
        if all(skeleton(word) in skeleton(each.code + each.title + each.basis) for word in text.split())
    ]
    return Listing(chosen, named("code", "format", "recipient", "channel", "encrypt", "title"), "No form matches.")


@command(form, "show")
def show(call: Call, code: str, on: On = None) -> Reply:
    """Show a form's row."""
    row = _catalog(call).form(latin(code.upper()), on or Clock().today()).as_dict()
    return Reply(row, [row])


@command(form, "history")
def show_history(call: Call, code: str) -> Listing:
    """List a form's revisions: from when, what changed, why, and who recorded it."""
    from gateway.registry.catalog import history

    columns: Columns = {**named("from", "action"), "changes": _changes, **named("reason", "actor", "recorded_at")}
    with call.home.reading() as session:
        return Listing(history(session, latin(code.upper())), columns)


def _catalog(call: Call) -> Catalog:
    if catalog := read_catalog_quickly(call.home_path):
        return catalog
    from gateway.registry.catalog import StoredCatalog

    with call.home.reading() as session:
        return StoredCatalog(session)


def _changes(row: Row) -> str:
    return "; ".join(f"{name}: {cell['from']} → {cell['to']}" for name, cell in row["columns"].items())


form.add_typer(form_edits.commands)
