"""edo contract"""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.command import Call, DryRun, command, date_option, group
from gateway.cli.replies import Listing, Reply, named
from gateway.language import tr
from gateway.operations import contracts, standing_contracts
from gateway.store.files import read_small

commands = typer.Typer()
contract = group(commands, "contract", "The contracts from whose end some retention terms run.")
_ContractId = Annotated[str, typer.Argument(metavar="ID", help="The contract's number.")]
_Party = Annotated[str, typer.Option(metavar="CODE", help="The party whose documents concern it.")]


@command(contract, "terminate")
def terminate(
    call: Call,
    contract_id: _ContractId,
    on: Annotated[date, date_option("--on", "The day on which it ends. It may lie in the future.")],
) -> Reply:
    """Record or correct the date on which a contract ends."""
    done = contracts.terminate(call.home, contract_id, on)
    return Reply(done, tr("{contract} ends on {day}.", contract=done.result.id, day=on), done.warnings)


@command(contract, "reopen")
def reopen(call: Call, contract_id: _ContractId) -> Reply:
    """Take back a termination that was recorded in error."""
    done = contracts.terminate(call.home, contract_id, None)
    return Reply(done, tr("{contract} has no end date.", contract=done.result.id), done.warnings)


@command(contract, "import")
def import_table(
    call: Call,
    file: Annotated[Path, typer.Argument(help="A table with the columns contract and terminated_on.")],
    dry_run: DryRun = False,
) -> Reply:
    """Record the end dates in a table. If one row is refused, none is recorded."""
    done = contracts.import_ends(call.home, read_small(file), dry_run=dry_run)
    ends = done.result
    counts = tr(
        "End dates: {added} added, {changed} changed, {unchanged} unchanged.",
        added=len(ends.added),
        changed=len(ends.changed),
        unchanged=len(ends.unchanged),
    )
    return Reply(done, [counts, tr("Nothing was saved.")] if dry_run else counts, done.warnings)


@command(contract, "link")
def link(
    call: Call,
    contract_id: _ContractId,
    document: Annotated[list[str], typer.Option(metavar="ID", help="A document's id. Repeat it for several.")],
) -> Reply:
    """Say that documents which were already accepted concern a contract."""
    done = contracts.link(call.home, contract_id, document)
    text = tr("Linked {count} {count:document|documents} to {contract}.", count=len(done.result), contract=contract_id)
    return Reply(done.result, text, done.warnings)


@command(contract, "list")
def list_contracts(call: Call) -> Listing:
    """List the contracts that documents name, with their end dates."""
    columns = named("id", "terminated_on", "documents")
    return Listing(contracts.list_contracts(call.home), columns, tr("No contract is known."))


@command(contract, "assign")
def assign(
    call: Call,
    contract_ids: Annotated[list[str], typer.Argument(metavar="ID...", help="The contracts' numbers.")],
    party: _Party,
    form: Annotated[str | None, typer.Option(metavar="CODE", help="Link only documents of this form.")] = None,
    since: Annotated[date | None, date_option("--since", "Also link those accepted from this date on.")] = None,
) -> Reply:
    """Record a party's standing contracts. Its documents are then linked to them without --contract."""
    done = standing_contracts.assign(call.home, party, contract_ids, form, since)
    text = [tr("New documents of {party} will be linked to these contracts.", party=done.result.party)]
    if since:
        text.append(tr("Linked {count} earlier {count:document|documents}.", count=done.result.linked))
    return Reply(done, text, done.warnings)


@command(contract, "unassign")
def unassign(call: Call, contract_id: _ContractId, party: _Party) -> Reply:
    """Stop linking a party's new documents to a standing contract. Earlier links stay."""
    removed = standing_contracts.unassign(call.home, party, contract_id)
    return Reply(removed, tr("New documents will no longer be linked to {contract}.", contract=contract_id))


@command(contract, "standing")
def list_standing(call: Call) -> Listing:
    """List the parties' standing contracts."""
    columns = named("party", "contract", "form", "added_at")
    return Listing(standing_contracts.list_standing(call.home), columns, tr("No party has a standing contract."))
