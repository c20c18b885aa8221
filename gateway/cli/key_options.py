"""The options that name a key or whom to trust, for commands that also work with no home."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.command import Call
from gateway.errors import Refusal
from gateway.pki.key_sources import GivenKey, is_on_token, open_key, read_passphrase
from gateway.pki.keyring import Keyring, PrivateKeys, configured_secret
from gateway.pki.trust import MAX_CRL_MIB, load_trust
from gateway.settings import load_settings
from gateway.store.files import read_as
from gateway.store.layout import SETTINGS_FILE
from signing.cms.envelopes import Recipients
from signing.errors import SigningError
from signing.pki.trust import TrustStore, read_trust_file

KEY_HELP = "The private key: a PEM, DER or PKCS#12 file, or a pkcs11: address."
KeyOption = Annotated[str | None, typer.Option("--key", metavar="FILE", help=f"{KEY_HELP} Else the home's keys.")]
CertOption = Annotated[Path | None, typer.Option("--cert", metavar="FILE", help="The key's certificate.")]
PassphraseFile = Annotated[Path | None, typer.Option(metavar="FILE", help="Holds the key's passphrase or PIN.")]
TrustOption = Annotated[
    list[Path] | None, typer.Option("--trust", metavar="FILE", help="A CA certificate or CRL, besides the home's.")
]


def given_key(call: Call, key: str, cert: Path | None, passphrase_file: Path | None) -> tuple[GivenKey, bool]:
    """The key, and whether its passphrase had to be typed."""
    variable = "EDO_KEYS__PIN" if is_on_token(key) else "EDO_KEYS__PASSPHRASE"
    if passphrase_file:
        secret: bytes | None = read_passphrase(passphrase_file)
    elif call.has_home:
        secret = configured_secret(call.home.settings, on_token=is_on_token(key))
    else:
        secret = os.environ.get(variable, "").encode()
    try:
        return open_key(key, cert, secret or None), False
    except SigningError as error:
        if error.code != "passphrase_required":
            raise
        if not sys.stdin.isatty():
            raise Refusal(error.code, f"{error} Give --passphrase-file, or set {variable}.") from None
    return open_key(key, cert, typer.prompt("Passphrase or PIN", hide_input=True, err=True).encode()), True


def recipients(call: Call, key: str | None, cert: Path | None, passphrase_file: Path | None) -> Recipients:
    if key:
        return given_key(call, key, cert, passphrase_file)[0].identity
    if not call.has_home:
        return {}
    with call.home.reading() as session:
        return PrivateKeys(call.home).recipients(Keyring(session, call.home.settings))


def trust_store(call: Call, files: Sequence[Path] | None) -> TrustStore:
    if call.has_home:
        with call.home.reading() as session:
            store = load_trust(session, call.home.settings)
    else:
        store = TrustStore(require_crl=load_settings(call.home_path / SETTINGS_FILE).trust.require_crl)
    for path in files or ():
        store = store.extended(*read_as(path, read_trust_file, MAX_CRL_MIB))
    return store
