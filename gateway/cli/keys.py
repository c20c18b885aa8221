"""edo key, edo trust"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.command import Call, command, group
from gateway.cli.replies import Columns, Listing, Reply
from gateway.errors import Refusal
from gateway.registry import keyring, trust
from gateway.store.files import read_small
from signing.certificates import load_certificate
from signing.errors import SigningError

commands = typer.Typer()
key = group(commands, "key", "The operator's own signing keys.")
trusted = group(commands, "trust", "The certificate authorities that the gateway trusts.")
_CERTIFICATE: Columns = {"id": "id", "subject": "subject", "valid until": lambda row: row["not_after"][:10]}


@command(key, "add")
def add_key(
    call: Call,
    cert: Annotated[Path, typer.Option(metavar="FILE", help="The certificate: PEM, DER or base64.")],
    key: Annotated[Path, typer.Option(metavar="FILE", help="Its private key: PEM or DER.")],
    passphrase_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Holds the key's passphrase; the daemon reads it too.")
    ] = None,
) -> Reply:
    """Load a key. Several may be loaded; the newest valid one with a form's OID signs."""
    certificate, key_file = load_certificate(read_small(cert)), read_small(key)
    try:
        added = keyring.add_key(call.home, certificate, key_file, passphrase_file=passphrase_file)
    except SigningError as error:
        if error.code != "passphrase_required":
            raise
        if not sys.stdin.isatty():
            raise Refusal(error.code, f"{error} Give --passphrase-file, or set EDO_KEYS__PASSPHRASE.") from None
        typed = typer.prompt("Passphrase", hide_input=True, err=True).encode()
        added = keyring.add_key(call.home, certificate, key_file, typed_passphrase=typed)
    text = f"Loaded the {added['algorithm']} key {added['id']} of «{added['subject']}»."
    return Reply(added, text, added["warnings"])


@command(key, "list")
def list_keys(call: Call) -> Listing:
    """List the keys, with the OIDs that each may sign for."""
    columns = {**_CERTIFICATE, "algorithm": "algorithm", "status": "status", "scopes": "scopes"}
    return Listing(keyring.list_keys(call.home), columns, "No key is loaded. `edo key add` loads one.")


@command(key, "retire")
def retire_key(call: Call, key_id: Annotated[str, typer.Argument(metavar="ID", help="From `edo key list`.")]) -> Reply:
    """Stop signing with a key. What it signed stays as it is."""
    retired = keyring.retire_key(call.home, key_id)
    return Reply(retired, f"The key {retired['id']} of «{retired['subject']}» signs nothing more.")


@command(trusted, "add")
def add_trust(call: Call, file: Annotated[Path, typer.Argument(help="CA certificates: PEM, DER or base64.")]) -> Reply:
    """Trust the certificate authorities in a file."""
    added = trust.add_trust(call.home, read_small(file))
    return Reply(added, [f"Loaded the {each['kind']} «{each['subject']}»." for each in added])


@command(trusted, "list")
def list_trust(call: Call) -> Listing:
    """List the trusted certificate authorities."""
    return Listing(trust.list_trust(call.home), {**_CERTIFICATE, "kind": "kind"}, "No authority is trusted yet.")
