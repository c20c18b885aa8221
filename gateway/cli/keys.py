"""edo key"""

from typing import Annotated

import typer

from gateway.cli.command import Call, command, group
from gateway.cli.key_options import KEY_HELP, CertOption, PassphraseFile, given_key
from gateway.cli.replies import Columns, Listing, Reply, named
from gateway.language import tr
from gateway.operations import keys
from gateway.pki.places.command import CommandPlace
from gateway.results import Warned

commands = typer.Typer()
key = group(commands, "key", "The operator's own signing keys.")


@command(key, "add")
def add_key(
    call: Call,
    key: Annotated[str | None, typer.Option(metavar="FILE", help=KEY_HELP)] = None,
    signer: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The outside signer that holds the key, as named under `signers` in edo.toml."
        ),
    ] = None,
    cert: CertOption = None,
    passphrase_file: PassphraseFile = None,
) -> Reply:
    """Load a key. Several may be loaded: the newest valid one with a form's OID signs, and all of them decrypt."""
    if bool(key) == bool(signer):
        raise typer.BadParameter(tr("Give either --key or --signer."))
    if signer and passphrase_file:
        raise typer.BadParameter(tr("An outside signer is given no passphrase. The tool must find its own PIN."))
    home = call.home
    given, reminders = given_key(call, key or f"{CommandPlace.scheme}{signer}", cert, passphrase_file)
    added = keys.add_key(home, given, passphrase_file)
    loaded, warnings = added.result, [*added.warnings, *reminders]
    key_id, holder = loaded.certificate.id, loaded.certificate.subject
    text = tr("Loaded the {algorithm} key {id} of «{holder}».", algorithm=loaded.algorithm, id=key_id, holder=holder)
    return Reply(Warned(loaded, warnings), text, warnings)


@command(key, "list")
def list_keys(call: Call) -> Listing:
    """List the keys, with the last day on which each signs and the OIDs that it may sign for."""
    columns: Columns = {
        "id": "id",
        "holder": "subject",
        "signs until": lambda row: row["signs_until"][:10],
        **named("algorithm", "place", "status", "scopes"),
    }
    return Listing(keys.list_keys(call.home), columns, tr("No key is loaded. `edo key add` loads one."))


@command(key, "retire")
def retire_key(
    call: Call, key_id: Annotated[str, typer.Argument(metavar="ID", help="The key's id, from `edo key list`.")]
) -> Reply:
    """Stop signing with a key. It still decrypts, and what it signed stays as it is."""
    retired = keys.retire_key(call.home, key_id)
    key_id, holder = retired.certificate.id, retired.certificate.subject
    return Reply(retired, tr("The key {id} of «{holder}» signs nothing more.", id=key_id, holder=holder))
