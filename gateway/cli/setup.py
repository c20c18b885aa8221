"""edo init"""

from datetime import date
from typing import Annotated

import typer

from gateway.cli.command import Call, command, date_option
from gateway.cli.replies import Reply
from gateway.home import Home
from gateway.operations.setup import initialise, relabel_storage
from gateway.registry.catalog import StoredCatalog
from gateway.store.label import require_label

commands = typer.Typer()


@command(commands, "init")
def init(
    call: Call,
    edition: Annotated[
        date | None, date_option("--edition", "Load the built-in catalog only as far as this date.")
    ] = None,
    relabel: Annotated[
        bool, typer.Option("--relabel-storage", help="Declare storage.url to be this database's, if it lost its label.")
    ] = False,
) -> Reply:
    """Make a home with the built-in catalog. Running it again changes nothing."""
    call.home = home = Home.locate(call.home_path, call.actor)
    created = initialise(home, edition or date.max)
    if relabel:
        relabel_storage(home)
    with home.reading() as session:
        require_label(session, home.blobs)
        forms = len(StoredCatalog(session).forms(home.clock.today()))
    text = [
        f"Made the home {home.path}, with {forms} forms in force.",
        f"Next: set the relay in {home.path / 'edo.toml'}, then `edo key add` and `edo party add`.",
    ]
    return Reply(
        {"home": str(home.path), "created": created, "forms": forms},
        text
        if created
        else f"{home.path} is already a home. {'Its storage is labelled' if relabel else 'Nothing was changed'}.",
    )
