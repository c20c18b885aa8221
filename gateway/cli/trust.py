"""edo trust"""

from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.command import Call, command, group
from gateway.cli.keys import CERTIFICATE_COLUMNS
from gateway.cli.replies import Listing, Reply
from gateway.pki import trust
from gateway.store.files import read_small

commands = typer.Typer()
trusted = group(commands, "trust", "The certificate authorities that the gateway trusts.")


@command(trusted, "add")
def add_trust(call: Call, file: Annotated[Path, typer.Argument(help="CA certificates or CRLs.")]) -> Reply:
    """Trust the certificate authorities in a file, or load their revocation lists."""
    added = trust.add_trust(call.home, read_small(file, trust.MAX_CRL_MIB))
    kinds = {"crl": "CRL of", "root": "root", "intermediate": "intermediate CA"}
    troubles = {"no_root": "leads to no loaded root, so it is not trusted yet", "stale": "has a stale CRL"}
    return Reply(
        added,
        [f"Loaded the {kinds[each['kind']]} «{each['subject']}»." for each in added],
        [
            f"«{each['subject']}» {troubles.get(each['status'], 'is ' + each['status'].replace('_', ' '))}."
            for each in added
            if each["status"] != "valid"
        ],
    )


@command(trusted, "list")
def list_trust(call: Call) -> Listing:
    """List the trusted certificate authorities and their CRLs."""
    columns = {**CERTIFICATE_COLUMNS, "kind": "kind", "status": "status"}
    return Listing(trust.list_trust(call.home), columns, "No authority is trusted yet.")


@command(trusted, "remove")
def remove_trust(
    call: Call, item: Annotated[str, typer.Argument(metavar="ID", help="From `edo trust list`.")]
) -> Reply:
    """Stop trusting a certificate authority."""
    removed = trust.remove_trust(call.home, item)
    return Reply(removed, f"«{removed['subject']}» is no longer trusted.")
