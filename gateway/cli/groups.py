"""edo group"""

from typing import Annotated

import typer

from gateway.cli.command import Call, command, group
from gateway.cli.replies import Listing, Reply, named
from gateway.language import tr
from gateway.operations.groups import GroupView, add_to_group, list_groups, remove_from_group

commands = typer.Typer()
groups = group(commands, "group", "Named groups of participants, to whom a form can be owed.")
_Name = Annotated[str, typer.Argument(metavar="NAME", help="The group's name.")]
_Codes = Annotated[list[str], typer.Argument(metavar="CODE...", help="The participants' codes.")]


@command(groups, "add")
def add(call: Call, name: _Name, codes: _Codes) -> Reply:
    """Put participants in a group, making it if it is new."""
    return _reply(add_to_group(call.home, name, codes))


@command(groups, "remove")
def remove(call: Call, name: _Name, codes: _Codes) -> Reply:
    """Take participants out of a group. Past obligations keep the recipients they had."""
    return _reply(remove_from_group(call.home, name, codes))


@command(groups, "list")
def list_all(call: Call) -> Listing:
    """List the groups with their active members."""
    return Listing(list_groups(call.home), named("name", "members"))


def _reply(view: GroupView) -> Reply:
    text = tr("The group {name} has {count} active {count:member|members}.", name=view.name, count=len(view.members))
    return Reply(view, text)
