"""edo role"""

from typing import Annotated

import typer

from gateway.cli.command import Call, command, group
from gateway.cli.replies import Listing, Reply, named
from gateway.language import tr
from gateway.operations.roles import add_role, list_roles

commands = typer.Typer()
role = group(commands, "role", "The roles that send and receive forms.")


@command(role, "add")
def add(
    call: Call,
    code: Annotated[str, typer.Argument(metavar="CODE", help="A short name in Latin letters, such as fsk.")],
    title: Annotated[list[str], typer.Option(metavar="TEXT", help="How tables name the role. Repeat for several.")],
) -> Reply:
    """Add a role, or give an existing role further titles."""
    added = add_role(call.home, code, title)
    return Reply(
        added, tr("Tables may name the role {code} as: {titles}.", code=added.code, titles="; ".join(added.titles))
    )


@command(role, "list")
def list_all(call: Call) -> Listing:
    """List the roles with their titles."""
    return Listing(list_roles(call.home), named("code", "titles"))
