"""The options that name a key or whom to trust, for commands that also work with no home."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.command import Call
from gateway.errors import Refusal
from gateway.language import tr
from gateway.messages import Sentence
from gateway.operations.keys import own_recipients
from gateway.pki.key_sources import find_secret, open_key, secret_variable
from gateway.pki.places.base import GivenKey
from gateway.pki.places.table import place_at
from signing.cms.envelopes import Recipients
from signing.errors import SigningError

KEY_HELP = "The private key: a PEM, DER or PKCS#12 file, or a pkcs11: address."
KeyOption = Annotated[
    str | None, typer.Option("--key", metavar="FILE", help=f"{KEY_HELP} Without it, the home's keys are used.")
]
CertOption = Annotated[Path | None, typer.Option("--cert", metavar="FILE", help="The key's certificate.")]
PassphraseFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A file whose first line is the key's passphrase or PIN.")
]
TrustOption = Annotated[
    list[Path] | None, typer.Option("--trust", metavar="FILE", help="A CA certificate or CRL, besides the home's.")
]


def given_key(call: Call, key: str, cert: Path | None, passphrase_file: Path | None) -> tuple[GivenKey, list[Sentence]]:
    """The key, and a reminder if its passphrase had to be typed."""
    home, place = call.home if call.has_home else None, place_at(key)
    try:
        return open_key(key, cert, find_secret(place, passphrase_file, home), home), []
    except SigningError as error:
        if error.code != "passphrase_required":
            raise
        if not sys.stdin.isatty():
            raise Refusal("passphrase_required.not_given", cause=error, variable=secret_variable(place)) from None
    typed = typer.prompt(tr("Passphrase or PIN"), hide_input=True, err=True).encode()
    return open_key(key, cert, typed, home), [Sentence("warning.secret_not_stored", variable=secret_variable(place))]


def recipients(call: Call, key: str | None, cert: Path | None, passphrase_file: Path | None) -> Recipients:
    if key:
        return given_key(call, key, cert, passphrase_file)[0].identity
    return own_recipients(call.home) if call.has_home else {}
