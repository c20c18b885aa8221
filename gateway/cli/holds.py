"""edo hold"""

from typing import Annotated

import typer

from gateway.cli.command import Call, Reason, command, group
from gateway.cli.replies import Listing, Reply, named
from gateway.language import tr
from gateway.operations import holds

commands = typer.Typer()
hold = group(commands, "hold", "Legal holds, which outrank every retention term.")


@command(hold, "add")
def add_hold(
    call: Call,
    reason: Annotated[str, typer.Option(help="Why, such as the number of the court case.")],
    document: Annotated[str | None, typer.Option(metavar="ID", help="Hold this document.")] = None,
    party: Annotated[str | None, typer.Option(metavar="CODE", help="Hold all documents to or from this party.")] = None,
    form: Annotated[str | None, typer.Option(metavar="CODE", help="Hold all documents of this form.")] = None,
    contract: Annotated[str | None, typer.Option(metavar="ID", help="Hold all documents of this contract.")] = None,
) -> Reply:
    """Forbid destroying a document, or all those of a party, a form or a contract. Later ones are held too."""
    targets: dict[holds.HoldKind, str | None] = {
        "document": document,
        "party": party,
        "form": form,
        "contract": contract,
    }
    given = [(kind, target) for kind, target in targets.items() if target]
    if len(given) != 1:
        raise typer.BadParameter(tr("Give one of --document, --party, --form and --contract."))
    placed = holds.add_hold(call.home, *given[0], reason)
    text = tr("Placed the hold {id} on {target}.", id=placed.result.id, target=placed.result.target)
    return Reply(placed, text, placed.warnings)


@command(hold, "list")
def list_holds(
    call: Call, released: Annotated[bool, typer.Option("--all", help="List released holds too.")] = False
) -> Listing:
    """List the holds in force."""
    columns = named("id", "kind", "target", "reason", "placed_at", "placed_by", "released_at")
    return Listing(holds.list_holds(call.home, released_too=released), columns, tr("No hold is in force."))


@command(hold, "release")
def release(
    call: Call,
    hold_id: Annotated[str, typer.Argument(metavar="HOLD", help="The hold's id, from `edo hold list`.")],
    reason: Reason = "",
) -> Reply:
    """Lift a hold. Other holds on the same documents stay."""
    return Reply(holds.release_hold(call.home, hold_id, reason), tr("Released the hold {id}.", id=hold_id))
