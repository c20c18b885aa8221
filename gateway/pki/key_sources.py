"""Opening a key as a person gives it, and finding the passphrase or PIN that unlocks it."""

import codecs
import os
from dataclasses import replace
from pathlib import Path

from gateway.errors import Refusal
from gateway.home import Home
from gateway.pki.places.base import GivenKey, KeyPlace, Offer
from gateway.pki.places.table import place_at
from gateway.store.files import read_as, read_small
from signing.errors import SigningError
from signing.pki.certificates import load_certificate, load_certificates
from signing.pki.trust import TrustStore


def open_key(address: str, certificate_file: Path | None, secret: bytes | None, home: Home | None = None) -> GivenKey:
    """The key, with the intermediate CAs that came in its files."""
    certificate = read_as(certificate_file, load_certificate) if certificate_file else None
    carried = read_as(certificate_file, load_certificates) if certificate_file else []
    try:
        given = place_at(address).take(Offer(address, certificate, secret, home))
    except SigningError as error:
        if error.code == "wrong_passphrase" and secret:
            _name_likely_slip(secret, error)
        raise
    chain = TrustStore([*carried, *given.bundled]).intermediates(given.identity.certificate)
    return replace(given, identity=replace(given.identity, chain=chain))


def _name_likely_slip(passphrase: bytes, error: SigningError) -> None:
    """A passphrase is used byte for byte, so these slips are named and not corrected."""
    if passphrase != passphrase.strip():
        raise Refusal("wrong_passphrase.spaces", cause=error)
    if passphrase != passphrase.decode(errors="ignore").encode():
        raise Refusal("wrong_passphrase.encoding", cause=error)


def find_secret(place: type[KeyPlace], passphrase_file: Path | None, home: Home | None) -> bytes | None:
    """From the file if one is named, and else from the settings. With no home, only the environment is left."""
    if place.secret_setting is None:
        return None
    if passphrase_file:
        return read_passphrase(passphrase_file) or None
    if home is None:
        return os.fsencode(os.environ.get(secret_variable(place), "")) or None
    secret = getattr(home.settings.keys, place.secret_setting)
    return os.fsencode(secret.get_secret_value()) if secret else None


def secret_variable(place: type[KeyPlace]) -> str:
    return f"EDO_KEYS__{place.secret_setting}".upper()


def read_passphrase(path: Path) -> bytes:
    """The file's first line."""
    data = read_small(path)
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):  # as PowerShell's `>` and Notepad write it
        data = data.decode("utf-16", "replace").encode()
    return data.removeprefix(codecs.BOM_UTF8).partition(b"\n")[0].removesuffix(b"\r")
