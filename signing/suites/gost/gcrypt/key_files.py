"""GOST private keys in PKCS#8 files."""

from signing.encoding import ber, der
from signing.encoding.armor import to_pem, unarmor
from signing.errors import SigningError
from signing.suites.gost.gcrypt import passphrases
from signing.suites.gost.gcrypt.keys import SecretKey
from signing.suites.gost.gcrypt.primitives import arithmetic
from signing.suites.gost.parameters import Curve
from signing.suites.gost.structures import read_curve, reading

_PLAIN, _ENCRYPTED = "PRIVATE KEY", "ENCRYPTED PRIVATE KEY"
_INTEGER = 0x02


def read_pem(pem: bytes, passphrase: bytes) -> SecretKey | None:
    """None if the passphrase is wrong."""
    with reading("private key", "bad_key"):
        for label, encoded in unarmor(pem):
            if label == _PLAIN:
                return read_plain(encoded)
            if label == _ENCRYPTED:
                return read_encrypted(encoded, passphrase)
    raise SigningError("bad_key", "The file holds no GOST private key.")


def read_encrypted(encoded: bytes, passphrase: bytes) -> SecretKey | None:
    algorithm, encrypted = ber.fields(encoded)
    plain = passphrases.decrypt(algorithm, ber.body(encrypted), passphrase)
    return read_plain(plain) if plain else None


def read_plain(encoded: bytes) -> SecretKey:
    _, algorithm, key, *_ = ber.fields(encoded)
    curve = read_curve(algorithm)
    if not (number := _number(ber.body(key), curve) % arithmetic(curve).order):
        raise ValueError("the key is zero")
    return SecretKey(algorithm, curve, number)


def write_pem(key: SecretKey, passphrase: bytes) -> bytes:
    plain = der.sequence(der.integer(0), key.algorithm, der.octets(key.number.to_bytes(key.curve.size, "little")))
    if not passphrase:
        return to_pem(_PLAIN, plain)
    algorithm, encrypted = passphrases.encrypt(plain, passphrase)
    return to_pem(_ENCRYPTED, der.sequence(algorithm, der.octets(encrypted)))


def _number(content: bytes, curve: Curve) -> int:
    """Tools write the key in four ways: bare, in an OCTET STRING, as an INTEGER, or in a SEQUENCE with its point."""
    if len(content) % curve.size == 0:
        return _unmasked(content, curve)
    if content[0] == der.OCTET_STRING:
        return _unmasked(ber.body(content), curve)
    if content[0] == _INTEGER:
        return int.from_bytes(ber.body(content))
    return _unmasked(ber.body(ber.fields(content)[0]), curve)


def _unmasked(content: bytes, curve: Curve) -> int:
    """The key is the product of one or more little-endian numbers (Р 50.1.112-2016, RFC 9548)."""
    if not content or len(content) % curve.size:
        raise ValueError("the key has the wrong length")
    product, order = 1, arithmetic(curve).order
    for start in range(0, len(content), curve.size):
        product = product * int.from_bytes(content[start : start + curve.size], "little") % order
    return product
