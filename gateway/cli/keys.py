"""edo key, edo trust"""

from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.command import Call, command, group
from gateway.cli.key_options import KEY_HELP, CertOption, PassphraseFile, given_key
from gateway.cli.replies import Columns, Listing, Reply
from gateway.pki import keyring, trust
from gateway.store.files import read_small

commands = typer.Typer()
key = group(commands, "key", "The operator's own signing keys.")
trusted = group(commands, "trust", "The certificate authorities that the gateway trusts.")
_CERTIFICATE: Columns = {"id": "id", "subject": "subject", "valid until": lambda row: (row["not_after"] or "")[:10]}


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
    columns = {**_CERTIFICATE, "algorithm": "algorithm", "status": "status", "scopes": "scopes"}
    return Listing(keyring.list_keys(call.home), columns, "No key is loaded. `edo key add` loads one.")


@command(key, "retire")
def retire_key(call: Call, key_id: Annotated[str, typer.Argument(metavar="ID", help="From `edo key list`.")]) -> Reply:
    """Stop signing with a key. What it signed stays as it is."""
    retired = keyring.retire_key(call.home, key_id)
    return Reply(retired, f"The key {retired['id']} of «{retired['subject']}» signs nothing more.")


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
    columns = {**_CERTIFICATE, "kind": "kind", "status": "status"}
    return Listing(trust.list_trust(call.home), columns, "No authority is trusted yet.")


@command(trusted, "remove")
def remove_trust(
    call: Call, item: Annotated[str, typer.Argument(metavar="ID", help="From `edo trust list`.")]
) -> Reply:
    """Stop trusting a certificate authority."""
    removed = trust.remove_trust(call.home, item)
    return Reply(removed, f"«{removed['subject']}» is no longer trusted.")
