"""edo contract, edo hold, edo archive"""

from datetime import date
from itertools import chain, islice
from pathlib import Path
from typing import Annotated

import typer

from gateway.archive import acts, contracts, holds, purge
from gateway.cli.audit_archive import RETENTION_COLUMNS
from gateway.cli.command import Call, DryRun, Reason, command, date_option, group
from gateway.cli.filters import with_filters
from gateway.cli.progress import progress
from gateway.cli.replies import Listing, Reply, Table, counted, named
from gateway.documents.search import Search

commands = typer.Typer()
contract = group(commands, "contract", "The contracts from whose end some retention terms run.")
hold = group(commands, "hold", "Legal holds, which outrank every retention term.")
archive = group(commands, "archive", "Destroying what has expired.")
_ContractId = Annotated[str, typer.Argument(metavar="ID", help="The contract.")]
_SHOWN = 50


@command(contract, "terminate")
def terminate(
    call: Call, contract_id: _ContractId, on: Annotated[date, date_option("--on", "It may lie in the future.")]
) -> Reply:
    """Record, or correct, the date on which a contract ends."""
    done = contracts.terminate(call.home, {contract_id: on})
    view = {"id": contract_id.strip(), "terminated_on": str(on), "warnings": done["warnings"]}
    return Reply(view, f"{view['id']} ends on {on}.", done["warnings"])


@command(contract, "reopen")
def reopen(call: Call, contract_id: _ContractId) -> Reply:
    """Take back a termination that was recorded in error."""
    done = contracts.terminate(call.home, {contract_id: None})
    return Reply(
        {"id": contract_id.strip(), "terminated_on": None}, f"{contract_id} has no end date.", done["warnings"]
    )


@command(contract, "import")
def import_table(
    call: Call,
    file: Annotated[Path, typer.Argument(help="A table with the columns contract, terminated_on.")],
    dry_run: DryRun = False,
) -> Reply:
    """Record terminations from a table, all or nothing."""
    done = contracts.terminate(call.home, contracts.read_terminations(file), dry_run=dry_run)
    counts = ", ".join(f"{len(done[kind])} {kind}" for kind in ("added", "changed", "unchanged"))
    return Reply(
        done, f"{'Nothing was saved. There would be' if dry_run else 'End dates:'} {counts}.", done["warnings"]
    )


@command(contract, "link")
def link(
    call: Call,
    contract_id: _ContractId,
    document: Annotated[list[str], typer.Option(metavar="ID", help="Repeat for several.")],
) -> Reply:
    """Say that documents already sent concern a contract."""
    is_new = contract_id.strip() not in [each["id"] for each in contracts.list_contracts(call.home)]
    linked = contracts.link(call.home, [contract_id], document)
    return Reply(
        linked,
        f"Linked {counted(len(linked), 'document')} to {contract_id}.",
        [f"{contract_id} was not known before. Check its spelling."] * is_new,
    )


@command(contract, "list")
def list_contracts(call: Call) -> Listing:
    """List the contracts that documents name, with their end dates."""
    return Listing(
        contracts.list_contracts(call.home), named("id", "terminated_on", "documents"), "No contract is known."
    )


@command(hold, "add")
def add_hold(
    call: Call,
    reason: Annotated[str, typer.Option(help="Such as the case number.")],
    document: Annotated[str | None, typer.Option(metavar="ID")] = None,
    party: Annotated[str | None, typer.Option(metavar="CODE")] = None,
    form: Annotated[str | None, typer.Option(metavar="CODE")] = None,
    contract: Annotated[str | None, typer.Option(metavar="ID")] = None,
) -> Reply:
    """Forbid destroying a document; or all those of a party, a form or a contract, later ones too."""
    given = [
        each for each in (("document", document), ("party", party), ("form", form), ("contract", contract)) if each[1]
    ]
    if len(given) != 1:
        raise typer.BadParameter("Give one of --document, --party, --form and --contract.")
    placed = holds.add_hold(call.home, given[0][0], given[0][1] or "", reason)
    return Reply(placed, "Placed the hold {id} on the {kind} {target}.".format(**placed), placed["warnings"])


@command(hold, "list")
def list_holds(
    call: Call, released: Annotated[bool, typer.Option("--all", help="Released ones too.")] = False
) -> Listing:
    """List the holds in force."""
    columns = named("id", "kind", "target", "reason", "placed_at", "placed_by", "released_at")
    return Listing(holds.list_holds(call.home, released_too=released), columns, "No hold is in force.")


@command(hold, "release")
def release(call: Call, hold_id: Annotated[str, typer.Argument(metavar="HOLD")], reason: Reason = "") -> Reply:
    """Lift a hold. Others on the same documents stay."""
    return Reply(holds.release_hold(call.home, hold_id, reason), f"Released the hold {hold_id}.")


@command(archive, "purge")
@with_filters
def purge_expired(
    call: Call,
    search: Search,
    confirm: Annotated[bool, typer.Option("--confirm", help="Destroy them, for good.")] = False,
) -> Reply:
    """List what has expired. With --confirm, destroy it and sign an act of destruction."""
    home = call.home
    if not confirm:
        rows = purge.expired(home, search)
        shown = list(islice(rows, _SHOWN))
        ids = [each["id"] for each in chain(shown, rows)]
        more = " `edo audit retention --status expired` lists them all." if len(ids) > _SHOWN else ""
        advice = [f"{counted(len(ids), 'document')} may be destroyed with --confirm.{more}"] if ids else []
        return Reply(
            {"documents": ids, "destroyed": False, "act": None},
            [Table(shown, RETENTION_COLUMNS, "Nothing has expired."), *advice],
        )
    with progress("Destroying") as advance:
        act = purge.purge(home, search, advance)
    if act is None:
        return Reply({"documents": [], "destroyed": False, "act": None}, "Nothing has expired.")
    path = acts.save_act(home, act.number)
    return Reply(
        {"documents": acts.destroyed_ids(home, act), "destroyed": True, "act": str(path)},
        f"Destroyed {counted(act.documents, 'document')}. The signed act № {act.number} is {path}.",
    )


@command(archive, "acts")
def list_acts(call: Call) -> Listing:
    """List the acts of destruction."""
    return Listing(
        acts.list_acts(call.home), named("number", "signed_at", "documents", "opened_by"), "Nothing was ever destroyed."
    )


@command(archive, "act")
def save_act(
    call: Call, number: int, output: Annotated[Path | None, typer.Option(metavar="FILE.html")] = None
) -> Reply:
    """Write an act of destruction again, with its signature beside it."""
    path = acts.save_act(call.home, number, output)
    return Reply({"output": str(path)}, f"Wrote {path} and its .sig.")
