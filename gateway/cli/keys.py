"""edo key"""

from typing import Annotated

import typer

from gateway.cli.command import Call, command, group
from gateway.cli.key_options import KEY_HELP, CertOption, PassphraseFile, given_key
from gateway.cli.replies import Columns, Listing, Reply
from gateway.pki import keyring

commands = typer.Typer()
key = group(commands, "key", "The operator's own signing keys.")
CERTIFICATE_COLUMNS: Columns = {
    "id": "id",
    "subject": "subject",
    "valid until": lambda row: (row["not_after"] or "")[:10],
}


@command(key, "add")
def add_key(
    call: Call,
    key: Annotated[str, typer.Option(metavar="FILE", help=KEY_HELP)],
    cert: CertOption = None,
    passphrase_file: PassphraseFile = None,
) -> Reply:
    """Load a key. Several may be loaded; the newest valid one with a form's OID signs, and all decrypt."""
    home = call.home
    given, was_typed = given_key(call, key, cert, passphrase_file)
    added = keyring.add_key(home, given, passphrase_file)
    if was_typed:
        variable = "EDO_KEYS__PIN" if given.token else "EDO_KEYS__PASSPHRASE"
        added["warnings"].append(f"What you typed is not stored. Give it to the daemon in {variable}.")
    text = f"Loaded the {added['algorithm']} key {added['id']} of «{added['subject']}»."
    return Reply(added, text, added["warnings"])


@command(key, "list")
def list_keys(call: Call) -> Listing:
    """List the keys, with the OIDs that each may sign for."""
    columns = {**CERTIFICATE_COLUMNS, "algorithm": "algorithm", "status": "status", "scopes": "scopes"}
    return Listing(keyring.list_keys(call.home), columns, "No key is loaded. `edo key add` loads one.")


@command(key, "retire")
def retire_key(call: Call, key_id: Annotated[str, typer.Argument(metavar="ID", help="From `edo key list`.")]) -> Reply:
    """Stop signing with a key. What it signed stays as it is."""
    retired = keyring.retire_key(call.home, key_id)
    return Reply(retired, f"The key {retired['id']} of «{retired['subject']}» signs nothing more.")
