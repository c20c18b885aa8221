"""edo token, edo login"""

from datetime import date
from pathlib import Path
from typing import Annotated, Literal

import typer

from gateway.auth.tokens import Access
from gateway.cli.command import Call, command, date_option, group
from gateway.cli.replies import Listing, Reply, named
from gateway.language import tr
from gateway.messages import Sentence
from gateway.operations import access
from gateway.pki.key_sources import read_passphrase

commands = typer.Typer()
token = group(commands, "token", "Bearer tokens for the API.")
login = group(commands, "login", "Logins for the participants' site and the console.")
_Name = Annotated[str, typer.Argument(metavar="NAME", help="What the person types to sign in.")]
_Party = Annotated[str | None, typer.Option(metavar="CODE", help="For this party's own documents.")]
_PasswordFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A file that holds the password. Without it, one is made up.")
]


@command(token, "add")
def add_token(
    call: Call,
    party: _Party = None,
    role: Annotated[Literal["submitter", "auditor", "operator"] | None, typer.Option(help="For our own staff.")] = None,
    expires: Annotated[date | None, date_option("--expires", "The last day on which it works.")] = None,
    note: Annotated[str, typer.Option(help="Who or what uses it.")] = "",
) -> Reply:
    """Make a token. It is shown once."""
    made = access.add_token(call.home, _access(party, role), party, expires, note)
    return Reply(made, [made.token], [Sentence("warning.keep_the_token")])


@command(token, "list")
def list_tokens(call: Call) -> Listing:
    """List the tokens."""
    return Listing(
        access.list_tokens(call.home),
        named("id", "role", "party", "note", "expires_at", "status"),
        tr("There is no token."),
    )


@command(token, "revoke")
def revoke(call: Call, token_id: Annotated[str, typer.Argument(metavar="ID", help="From `edo token list`.")]) -> Reply:
    """Stop a token from working, at once."""
    return Reply(access.revoke_token(call.home, token_id), tr("Revoked {id}.", id=token_id))


@command(login, "add")
def add_login(
    call: Call,
    name: _Name,
    party: _Party = None,
    role: Annotated[Literal["auditor", "operator"] | None, typer.Option(help="For the console.")] = None,
    password_file: _PasswordFile = None,
) -> Reply:
    """Make a login. A made-up password is shown once."""
    return _with_password(access.add_login(call.home, party, name, _access(party, role), _password(password_file)))


@command(login, "reset")
def reset(call: Call, name: _Name, party: _Party = None, password_file: _PasswordFile = None) -> Reply:
    """Give a login a new password, enable it, and sign it out everywhere."""
    return _with_password(access.reset_login(call.home, party, name, _password(password_file)))


@command(login, "disable")
def disable(call: Call, name: _Name, party: _Party = None) -> Reply:
    """Shut a login out, at once."""
    return Reply(access.disable_login(call.home, party, name), tr("Disabled {name}.", name=name))


@command(login, "list")
def list_logins(call: Call) -> Listing:
    """List the logins."""
    return Listing(access.list_logins(call.home), named("login", "party", "role", "disabled"), tr("There is no login."))


def _access(party: str | None, role: str | None) -> Access:
    if bool(party) == bool(role):
        raise typer.BadParameter(tr("Give either --party or --role."))
    return Access(role or Access.PARTY)


def _password(file: Path | None) -> str | None:
    return read_passphrase(file).decode(errors="replace") if file else None


def _with_password(made: access.NewPassword) -> Reply:
    view = made.view
    facts = {"party": view.party, "login": view.login, "password": made.password}
    return Reply(made, [facts, tr("It signs in at {page}.", page="/private/" if view.party else "/console/")])
