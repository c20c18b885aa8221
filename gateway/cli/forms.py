"""edo form"""

from datetime import date
from typing import Annotated

import typer

from gateway.cli.command import Call, command, date_option, group
from gateway.cli.replies import Listing, Reply
from gateway.registry.catalog import StoredCatalog

commands = typer.Typer()
form = group(commands, "form", "The forms of the catalog.")
_On = Annotated[date | None, date_option("--on", "The catalog as it stands on this date; today by default.")]


@command(form, "list")
def list_forms(call: Call, on: _On = None) -> Listing:
    """List the forms in force."""
    with call.home.reading() as session:
        forms = StoredCatalog(session).forms(on or call.home.clock.today())
    columns = {name: name for name in ("code", "format", "recipient", "channel", "encrypt", "title")}
    return Listing([each.as_dict() for each in forms], columns)


@command(form, "show")
def show(call: Call, code: str, on: _On = None) -> Reply:
    """Show a form's row."""
    with call.home.reading() as session:
        row = StoredCatalog(session).form(code.strip().upper(), on or call.home.clock.today()).as_dict()
    return Reply(row, [row])
