"""edo group"""

from typing import Annotated, Any

import typer

from gateway.cli.command import Call, command, group
from gateway.cli.replies import Listing, Reply, counted, named
from gateway.home import Home
from gateway.registry.groups import Groups, edit_group
from gateway.registry.parties import party_code

commands = typer.Typer()
groups = group(commands, "group", "Named groups of participants, to whom a form can be owed.")
_Name = Annotated[str, typer.Argument(metavar="NAME")]
_Codes = Annotated[list[str], typer.Argument(metavar="CODE...", help="Participants.")]


@command(groups, "add")
def add(call: Call, name: _Name, codes: _Codes) -> Reply:
    """Put participants in a group, making it if it is new."""
    return _edit(call.home, name, codes, belong=True)


@command(groups, "remove")
def remove(call: Call, name: _Name, codes: _Codes) -> Reply:
    """Take participants out of a group. Past obligations keep the recipients they had."""
    return _edit(call.home, name, codes, belong=False)


@command(groups, "list")
def list_groups(call: Call) -> Listing:
    """List the groups with their active members."""
    return Listing(_views(call.home), named("name", "members"))


def _edit(home: Home, name: str, codes: list[str], *, belong: bool) -> Reply:
    with home.change() as change:
        edit_group(change, name, map(party_code, codes), belong=belong)
    (view,) = (each for each in _views(home) if each["name"] == name)
    return Reply(view, f"The group {name} has {counted(len(view['members']), 'active member')}.")


def _views(home: Home) -> list[dict[str, Any]]:
    with home.reading() as session:
        known = Groups(session)
    return [{"name": name, "members": sorted(known.members(name, home.clock.now()))} for name in known.names]
