"""edo party"""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.command import Call, DryRun, command, group
from gateway.cli.replies import Columns, Listing, Reply, Row, Table, named
from gateway.language import tr
from gateway.operations.listed_files import FilesInFolder
from gateway.operations.parties import add_party, disable_party, list_parties, show_party, update_party
from gateway.operations.party_import import import_parties
from gateway.registry.parties import PartyEdit
from gateway.results import to_json
from gateway.store.files import read_as, read_small
from signing.pki.certificates import Certificate, load_certificate
from signing.suites.gost import CIPHERS

commands = typer.Typer()
party = group(commands, "party", "The organisations that documents go to and come from.")

_Code = Annotated[str, typer.Argument(metavar="CODE", help="The party's code.")]
_Certificates = Annotated[
    list[Path] | None,
    typer.Option("--cert", metavar="FILE", help="A certificate of the party. Repeat for several."),
]
_Cipher = Annotated[str | None, typer.Option(help=f"How to encrypt to a GOST certificate: {', '.join(CIPHERS)}.")]
_SoapUrl = Annotated[str | None, typer.Option(metavar="URL", help="Its web service, for forms that go by SOAP.")]


@command(party, "add")
def add(
    call: Call,
    code: _Code,
    role: Annotated[
        str,
        typer.Option("--role", metavar="ROLE", help="Its role: participant, cfr, council, so, ats, or one you added."),
    ],
    name: Annotated[str, typer.Option(help="Its name, as mail and acts should show it.")],
    email: Annotated[
        list[str] | None, typer.Option(metavar="ADDR", help="Its mail address. Repeat for several.")
    ] = None,
    cert: _Certificates = None,
    soap_url: _SoapUrl = None,
    cipher: _Cipher = None,
) -> Reply:
    """Add a party."""
    edit = PartyEdit(name=name, emails=email, add_certificates=_certificates(cert), soap_url=soap_url, cipher=cipher)
    done = add_party(call.home, code, role, edit)
    return Reply(done, tr("Added {party}.", party=done.result.code), done.warnings)


@command(party, "update")
def update(
    call: Call,
    code: _Code,
    name: Annotated[str | None, typer.Option(help="A new name.")] = None,
    email: Annotated[
        list[str] | None, typer.Option(metavar="ADDR", help="Replaces all addresses. Repeat for several.")
    ] = None,
    cert: _Certificates = None,
    soap_url: _SoapUrl = None,
    cipher: _Cipher = None,
    retire_cert: Annotated[
        list[str] | None,
        typer.Option(metavar="ID", help="Stop using a certificate; ids are in `edo party show`."),
    ] = None,
    enable: Annotated[bool, typer.Option("--enable", help="Undo `edo party disable`.")] = False,
) -> Reply:
    """Change a party. What is still queued for it goes to the new addresses, under the new certificate."""
    edit = PartyEdit(name, email, _certificates(cert), retire_cert or (), enable or None, soap_url, cipher)
    if edit == PartyEdit():
        raise typer.BadParameter(tr("Give at least one thing to change."))
    done = update_party(call.home, code, edit)
    return Reply(done, tr("Updated {party}.", party=done.result.code), done.warnings)


@command(party, "disable")
def disable(call: Call, code: _Code) -> Reply:
    """Refuse new documents for a party, hold those queued, and shut it out of the site."""
    done = disable_party(call.home, code)
    text = tr("Disabled {party}. `edo party update {party} --enable` restores it.", party=done.result.code)
    return Reply(done, text, done.warnings)


@command(party, "import")
def import_table(
    call: Call,
    file: Annotated[Path, typer.Argument(help="A table with the columns code, role, name, email and cert.")],
    dry_run: DryRun = False,
) -> Reply:
    """Add and update parties from a table, all or nothing. Paths of certificates are relative to the table."""
    done = import_parties(call.home, read_small(file), FilesInFolder(file.parent), dry_run=dry_run)
    counts = tr(
        "Parties: {added} added, {changed} changed, {unchanged} unchanged.",
        added=len(done.added),
        changed=len(done.changed),
        unchanged=len(done.unchanged),
    )
    return Reply(done, [counts, tr("Nothing was saved.")] if dry_run else counts, done.warnings)


@command(party, "list")
def list_all(
    call: Call, text: Annotated[str, typer.Option("--text", "--search", help="Words of the name, code or ИНН.")] = ""
) -> Listing:
    """List the parties."""
    columns: Columns = {**named("code", "role", "name", "emails", "active"), "certificate until": _certified_until}
    empty = tr("No party matches.") if text else tr("There is no party yet. `edo party add` adds one.")
    return Listing(list_parties(call.home, text), columns, empty)


@command(party, "show")
def show(call: Call, code: _Code) -> Reply:
    """Show a party with its certificates."""
    view = show_party(call.home, code)
    columns = {"id": "id", "holder": "subject", **named("not_before", "not_after", "status", "encrypts")}
    facts = to_json(view, "cli") | {"certificates": None}
    return Reply(view, [facts, "", Table(view.certificates, columns, tr("No certificate."))])


def _certificates(paths: Sequence[Path] | None) -> tuple[Certificate, ...]:
    return tuple(read_as(path, load_certificate) for path in paths or ())


def _certified_until(view: Row) -> str:
    return max((each["not_after"][:10] for each in view["certificates"] if each["status"] == "valid"), default="")
