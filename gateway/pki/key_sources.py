"""A key as a user gives it: a PEM or DER file, a PKCS#12 file, or the address of a key on a token."""

from dataclasses import dataclass, replace
from pathlib import Path

from gateway.errors import Refusal
from gateway.store.files import read_as, read_small
from signing.keys import tokens
from signing.keys.identity import Identity, key_as_pem, load_identity
from signing.keys.pkcs12 import is_pkcs12, read_pkcs12
from signing.pki.certificates import load_certificate, load_certificates
from signing.pki.trust import TrustStore


@dataclass(frozen=True)
class GivenKey:
    """Proven to belong to its certificate. It has either `pem`, still under its passphrase, or `token`."""

    identity: Identity
    pem: bytes | None = None
    token: str | None = None


def is_on_token(key: str) -> bool:
    return key.startswith(tokens.SCHEME)


def open_key(key: str, certificate_file: Path | None, passphrase: bytes | None) -> GivenKey:
    certificate = read_as(certificate_file, load_certificate) if certificate_file else None
    carried = read_as(certificate_file, load_certificates) if certificate_file else []
    data = b"" if is_on_token(key) else read_small(Path(key))
    if is_pkcs12(data):
        bundled, data = read_pkcs12(data, passphrase)
        certificate, carried = certificate or bundled[0], carried + bundled
    if certificate is None:
        raise Refusal("bad_certificate", "Give the key's certificate with --cert. Only PKCS#12 carries its own.")
    chain = TrustStore(carried).intermediates(certificate)
    if is_on_token(key):
        return GivenKey(replace(tokens.load_token_identity(certificate, key, passphrase), chain=chain), token=key)
    return GivenKey(replace(load_identity(certificate, data, passphrase), chain=chain), pem=key_as_pem(data))


def read_passphrase(path: Path) -> bytes:
    """The file's first line."""
    data = read_small(path)
    if data.startswith(b"\xff\xfe"):  # as PowerShell's `>` writes it
        data = data.decode("utf-16", "replace").encode()
    return data.removeprefix(b"\xef\xbb\xbf").partition(b"\n")[0].removesuffix(b"\r")
