"""edo party"""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from formcatalog.forms import Role
from gateway.cli.command import Call, DryRun, command, group
from gateway.cli.replies import Columns, Listing, Reply, Row, Table
from gateway.operations.party_import import import_parties
from gateway.registry import parties
from gateway.registry.parties import PartyEdit, party_code
from gateway.store.files import read_as
from signing.pki.certificates import Certificate, load_certificate
from signing.suites.gost import CIPHERS

commands = typer.Typer()
party = group(commands, "party", "Who receives: participants, ЦФР, Совет рынка, СО.")

_Code = Annotated[str, typer.Argument(metavar="CODE", parser=party_code, help="The party's code.")]
_Certificates = Annotated[
    list[Path] | None,
    typer.Option("--cert", metavar="FILE", help="A certificate of the party. Repeat for several."),
]
_Cipher = Annotated[str | None, typer.Option(help=f"For a GOST certificate: {', '.join(CIPHERS)}.")]
_SoapUrl = Annotated[str | None, typer.Option(metavar="URL", help="Its web service, for forms that go by SOAP.")]


@command(party, "add")
def add(
    call: Call,
    code: _Code,
    role: Annotated[Role, typer.Option(help="A party has one role.")],
    name: Annotated[str, typer.Option(help="As it should stand in mail and acts.")],
    email: Annotated[list[str] | None, typer.Option(metavar="ADDR", help="Repeat for several addresses.")] = None,
    cert: _Certificates = None,
    soap_url: _SoapUrl = None,
    cipher: _Cipher = None,
) -> Reply:
    """Add a party."""
    edit = PartyEdit(name=name, emails=email, add_certificates=_certificates(cert), soap_url=soap_url, cipher=cipher)
    with call.home.change() as change:
        warnings = parties.add_party(change, code, role, edit)
    return _reply(call, code, f"Added {code}.", warnings)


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
        raise typer.BadParameter("Give at least one thing to change.")
    with call.home.change() as change:
        warnings = parties.update_party(change, code, edit)
    return _reply(call, code, f"Updated {code}.", warnings)


@command(party, "disable")
def disable(call: Call, code: _Code) -> Reply:
    """Refuse new documents for a party, hold those queued, and shut it out of the site."""
    with call.home.change() as change:
        parties.update_party(change, code, PartyEdit(active=False))
    return _reply(call, code, f"Disabled {code}. `edo party update {code} --enable` restores it.")


@command(party, "import")
def import_table(
    call: Call,
    file: Annotated[Path, typer.Argument(help="A table with the columns code, role, name, email, cert.")],
    dry_run: DryRun = False,
) -> Reply:
    """Add and update parties from a table, all or nothing. Certificate paths are relative to it."""
    done = import_parties(call.home, file, dry_run=dry_run)
    counts = ", ".join(f"{len(done[kind])} {kind}" for kind in ("added", "changed", "unchanged"))
    return Reply(done, f"{'Nothing was saved. There would be' if dry_run else 'Parties:'} {counts}.", done["warnings"])


@command(party, "list")
def list_parties(call: Call) -> Listing:
    """List the parties."""
    columns: Columns = {name: name for name in ("code", "role", "name", "emails", "active")}
    return Listing(
        parties.list_parties(call.home),
        {**columns, "certificate until": _certified_until},
        "There is no party yet. `edo party add` adds one.",
    )


@command(party, "show")
def show(call: Call, code: _Code) -> Reply:
    """Show a party with its certificates."""
    (view,) = parties.list_parties(call.home, code)
    columns = {name: name for name in ("id", "subject", "not_before", "not_after", "status", "encrypts")}
    return Reply(view, [view | {"certificates": None}, "", Table(view["certificates"], columns, "No certificate.")])


def _certificates(paths: Sequence[Path] | None) -> tuple[Certificate, ...]:
    return tuple(read_as(path, load_certificate) for path in paths or ())


def _certified_until(view: Row) -> str:
    return max((each["not_after"][:10] for each in view["certificates"] if each["status"] == "valid"), default="")


def _reply(call: Call, code: str, text: str, warnings: Sequence[str] = ()) -> Reply:
    (view,) = parties.list_parties(call.home, code)
    return Reply(view | {"warnings": list(warnings)}, text, warnings)
