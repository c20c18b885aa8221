"""Takes the key and its certificate out of a PKCS#12 (.pfx, .p12) file."""

import warnings

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.serialization import pkcs12

from signing.encoding import ber, der
from signing.errors import SigningError
from signing.pki.certificates import Certificate
from signing.suites import GOST_256
from signing.suites.gost import suite as gost

_CRYPTOPRO_EXPORT = der.oid("1.2.840.113549.1.12.1.80")
_VERSION_3 = der.integer(3)


def is_pkcs12(data: bytes) -> bool:
    try:
        return data[:1] == b"\x30" and ber.fields(data)[:1] == [_VERSION_3]
    except SigningError:
        return False


def read_pkcs12(data: bytes, passphrase: bytes | None) -> tuple[list[Certificate], bytes]:
    """The certificates, the key's own first, and the key as PEM under the file's own passphrase."""
    if _CRYPTOPRO_EXPORT in data:
        raise SigningError(
            "cryptopro_export",
            "This file was exported by CryptoPro CSP under its own key encryption (1.2.840.113549.1.12.1.80), "
            "which only CryptoPro can read. Export the key as a ТК 26 container (Р 50.1.112-2016) or as PEM, "
            "or leave it where it is and use it through its token or an outside signer.",
        )
    if found := _read_rsa(data, passphrase) or _read_gost(data, passphrase):
        return found
    if not passphrase:
        raise SigningError("passphrase_required", "The PKCS#12 file is protected by a passphrase.")
    if not GOST_256.available:
        raise SigningError(
            "wrong_passphrase",
            "The passphrase does not open the PKCS#12 file, or it holds a GOST key and no GOST library is installed.",
        )
    raise SigningError(
        "wrong_passphrase",
        "The passphrase does not open the PKCS#12 file, or it lacks a key or a certificate, "
        "or it uses a retired cipher such as RC2.",
    )


def _read_rsa(data: bytes, passphrase: bytes | None) -> tuple[list[Certificate], bytes] | None:
    try:
        with warnings.catch_warnings(action="ignore"):  # it warns of BER, which Windows writes
            key, certificate, others = pkcs12.load_key_and_certificates(data, passphrase)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        return None
    if key is None or certificate is None:
        return None
    lock = serialization.BestAvailableEncryption(passphrase) if passphrase else serialization.NoEncryption()
    pem = key.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, lock)
    return [Certificate(each.public_bytes(serialization.Encoding.DER)) for each in (certificate, *others)], pem


def _read_gost(data: bytes, passphrase: bytes | None) -> tuple[list[Certificate], bytes] | None:
    found = gost.read_pkcs12(data, passphrase or b"") if GOST_256.available else None
    return found and (list(map(Certificate, found[0])), found[1])
