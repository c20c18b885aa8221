"""edo token"""

from typing import Annotated, Literal

import typer

from gateway.cli.command import Call, command, group
from gateway.cli.replies import Reply
from gateway.registry import tokens
from gateway.registry.parties import party_code
from gateway.registry.tokens import Access

commands = typer.Typer()
token = group(commands, "token", "Bearer tokens for the API.")


@command(token, "add")
def add(
    call: Call,
    party: Annotated[str | None, typer.Option(metavar="CODE", help="For this party's own documents.")] = None,
    role: Annotated[Literal["submitter", "auditor", "operator"] | None, typer.Option(help="For our own staff.")] = None,
) -> Reply:
    """Make a token. It is shown once."""
    if bool(party) == bool(role):
        raise typer.BadParameter("Give either --party or --role.")
    made = tokens.add_token(call.home, Access(role or Access.PARTY), party_code(party) if party else None)
    return Reply(made, [made["token"]], ["Keep the token now: only its digest is stored."])
