"""edo trust"""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.command import Call, command, group
from gateway.cli.replies import Columns, Listing, Reply, named
from gateway.language import tr
from gateway.operations import trust

commands = typer.Typer()
trusted = group(commands, "trust", "The certificate authorities that the gateway trusts.")
_MOST_NAMED = 20


@command(trusted, "add")
def add_trust(
    call: Call,
    file: Annotated[
        list[Path],
        typer.Argument(metavar="FILE|FOLDER", help="CA certificates, CRLs, or folders of them, in any order."),
    ],
) -> Reply:
    """Trust certificate authorities, or load their revocation lists.

    One file is loaded whole or refused. Of several files or a folder, what cannot be used is skipped and reported.
    """
    outcomes = trust.add_trust(call.home, file)
    items = [each.item for each in outcomes]
    # A root is always named, since everything under it becomes trusted.
    shown = [each for each in items if each.kind == trust.ROOT or (len(items) <= _MOST_NAMED and each.id)]
    text = list(map(_loaded, shown))
    if len(shown) < len(items):
        counts = Counter(each.kind for each in items)
        total = tr(
            "Roots: {roots}. Intermediate CAs: {intermediates}. CRLs: {crls}. Skipped: {skipped}.",
            roots=counts[trust.ROOT],
            intermediates=counts[trust.INTERMEDIATE],
            crls=counts[trust.CRL],
            skipped=counts[trust.SKIPPED],
        )
        text.append(total)
    return Reply(outcomes, text, [warning for each in outcomes for warning in each.warnings])


@command(trusted, "list")
def list_trust(call: Call) -> Listing:
    """List the trusted certificate authorities and their CRLs."""
    columns: Columns = {
        "id": "id",
        "holder": "subject",
        "valid until": lambda row: (row["not_after"] or "")[:10],
        **named("kind", "status"),
    }
    return Listing(trust.list_trust(call.home), columns, tr("No authority is trusted yet."))


@command(trusted, "remove")
def remove_trust(
    call: Call, item: Annotated[str, typer.Argument(metavar="ID", help="The authority's id, from `edo trust list`.")]
) -> Reply:
    """Stop trusting a certificate authority."""
    removed = trust.remove_trust(call.home, item)
    return Reply(removed, tr("«{name}» is no longer trusted.", name=removed.subject))


def _loaded(item: trust.Item) -> str:
    if item.kind == trust.ROOT:
        return tr("Loaded the root «{name}».", name=item.subject)
    if item.kind == trust.CRL:
        return tr("Loaded the CRL of «{name}».", name=item.subject)
    return tr("Loaded the intermediate CA «{name}».", name=item.subject)
