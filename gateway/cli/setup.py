"""edo init"""

from datetime import date
from typing import Annotated

import typer

from gateway.cli.command import Call, command, date_option
from gateway.cli.replies import Reply
from gateway.home import Home
from gateway.language import tr
from gateway.operations.setup import initialise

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
    done = initialise(home, edition or date.max, relabel_storage=relabel)
    if not done.created:
        outcome = tr("Its storage is labelled.") if relabel else tr("Nothing was changed.")
        return Reply(done, tr("{path} is already a home. {outcome}", path=home.path, outcome=outcome))
    made = tr("Made the home {path}, with {count} {count:form|forms} in force.", path=home.path, count=done.forms)
    next_steps = tr(
        "Next: set the relay in {path}, then `edo key add` and `edo party add`.", path=home.path / "edo.toml"
    )
    return Reply(done, [made, next_steps])
