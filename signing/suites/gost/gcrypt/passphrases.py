"""Encryption under a passphrase, as key files use it: PBES2 (RFC 8018, RFC 9337), and 3DES as in RFC 7292."""

import hashlib
import os
from typing import NoReturn

from asn1crypto import algos, core

from signing.encoding import ber, der
from signing.errors import SigningError
from signing.suites import libgcrypt
from signing.suites.gost.backend import lacks_cipher
from signing.suites.gost.gcrypt.primitives import DIGEST_NAMES, content_cipher
from signing.suites.gost.parameters import GOST_94, MODES, PBES2, STREEBOG_256, STREEBOG_512
from signing.suites.gost.structures import CONTENT_KEY_SIZE, dotted, read_cipher_parameters

MAX_ITERATIONS = 2_000_000
_OUR_ITERATIONS = 100_000
_PBKDF2, _PKCS12_3DES = "1.2.840.113549.1.5.12", "1.2.840.113549.1.12.1.3"
_HMAC_SHA_256, _AES_256_CBC = "1.2.840.113549.2.9", "2.16.840.1.101.3.4.1.42"
_HMAC_DIGESTS = {
    "1.2.840.113549.2.7": "SHA1",
    "1.2.840.113549.2.8": "SHA224",
    _HMAC_SHA_256: "SHA256",
    "1.2.840.113549.2.10": "SHA384",
    "1.2.840.113549.2.11": "SHA512",
    "1.2.643.2.2.10": DIGEST_NAMES[GOST_94],
    "1.2.643.7.1.1.4.1": DIGEST_NAMES[STREEBOG_256],
    "1.2.643.7.1.1.4.2": DIGEST_NAMES[STREEBOG_512],
}
_CBC_CIPHERS = {  # libgcrypt's name, the size of a key, the size of a block
    "2.16.840.1.101.3.4.1.2": ("AES", 16, 16),
    "2.16.840.1.101.3.4.1.22": ("AES192", 24, 16),
    _AES_256_CBC: ("AES256", 32, 16),
    "1.2.840.113549.3.7": ("3DES", 24, 8),
}


def decrypt(algorithm: bytes, encrypted: bytes, passphrase: bytes) -> bytes | None:
    """The ASN.1 structure that was encrypted, or None if the passphrase is wrong."""
    kind, parameters = ber.fields(algorithm)
    if dotted(kind) == PBES2:
        plain = _decrypt_pbes2(parameters, encrypted, passphrase)
    elif dotted(kind) == _PKCS12_3DES:
        plain = _decrypt_3des(parameters, encrypted, passphrase)
    else:
        refuse(dotted(kind))
    return _structure_in(plain)


def encrypt(plain: bytes, passphrase: bytes) -> tuple[bytes, bytes]:
    """The AlgorithmIdentifier in DER, and `plain` under AES-256."""
    salt, iv, padding = os.urandom(16), os.urandom(16), 16 - len(plain) % 16
    key = libgcrypt.pbkdf2("SHA256", passphrase, salt, _OUR_ITERATIONS, 32)
    encrypted = libgcrypt.Cipher("AES256", "cbc", key, encrypt=True, iv=iv).update(plain + bytes([padding]) * padding)
    options = der.sequence(
        der.octets(salt), der.integer(_OUR_ITERATIONS), der.sequence(der.oid(_HMAC_SHA_256), der.NULL)
    )
    scheme = der.sequence(der.sequence(der.oid(_PBKDF2), options), der.sequence(der.oid(_AES_256_CBC), der.octets(iv)))
    return der.sequence(der.oid(PBES2), scheme), encrypted


def read_salt_and_iterations(salt: bytes, iterations: bytes) -> tuple[bytes, int]:
    count: int = core.Integer.load(iterations).native
    if count > MAX_ITERATIONS:
        raise SigningError(
            "too_large",
            "The key file asks for more than {limit} rounds of hashing its passphrase.",
            limit=MAX_ITERATIONS,
        )
    if count < 1 or not ber.body(salt):
        raise ValueError("it has no salt or no rounds")
    return ber.body(salt), count


def pkcs12_key(digest: str, passphrase: bytes, salt: bytes, iterations: int, purpose: int, length: int) -> bytes:
    """RFC 7292, appendix B.2. `purpose` is 1 for a key, 2 for an IV and 3 for the key of a MAC."""
    size = hashlib.new(digest).block_size

    def filled(data: bytes) -> bytes:
        """Repeated to fill a whole number of blocks."""
        return (data * size)[: -(-len(data) // size) * size]

    source, key = filled(salt) + filled(_as_utf16(passphrase)), b""
    while len(key) < length:
        piece = bytes([purpose]) * size + source
        for _ in range(iterations):
            piece = hashlib.new(digest, piece).digest()
        key += piece
        step = int.from_bytes(filled(piece)) + 1
        blocks = (int.from_bytes(source[start : start + size]) for start in range(0, len(source), size))
        source = b"".join(((block + step) % 256**size).to_bytes(size) for block in blocks)
    return key[:length]


def refuse(oid: str) -> NoReturn:
    name = {"1.3.6.1.4.1.11591.4.11": "scrypt"}.get(oid) or algos.EncryptionAlgorithmId.map(oid)
    raise SigningError(
        "unsupported_algorithm",
        "The key file is protected with {algorithm}, which is not supported where GOST runs on libgcrypt. "
        "Save it again under AES or GOST 28147-89.",
        algorithm=name,
    )


def _decrypt_pbes2(parameters: bytes, encrypted: bytes, passphrase: bytes) -> bytes:
    derivation, scheme = ber.fields(parameters)
    kind, options = ber.fields(scheme)
    if cbc := _CBC_CIPHERS.get(oid := dotted(kind)):
        name, key_size, block_size = cbc
        return _decrypt_cbc(name, _derive(derivation, passphrase, key_size), ber.body(options), block_size, encrypted)
    if oid not in MODES:
        refuse(oid)
    if block := MODES[oid].block:
        raise lacks_cipher(block)
    key = _derive(derivation, passphrase, CONTENT_KEY_SIZE)
    return content_cipher(read_cipher_parameters(options, None), key, encrypt=False).update(encrypted)


def _derive(derivation: bytes, passphrase: bytes, length: int) -> bytes:
    kind, options = ber.fields(derivation)
    if dotted(kind) != _PBKDF2:
        refuse(dotted(kind))
    salt, iterations, *optional = ber.fields(options)
    named = next((dotted(ber.fields(each)[0]) for each in optional if each[0] == der.SEQUENCE), None)
    digest = (_HMAC_DIGESTS.get(named) or refuse(named)) if named else "SHA1"
    return libgcrypt.pbkdf2(digest, passphrase, *read_salt_and_iterations(salt, iterations), length)


def _decrypt_3des(parameters: bytes, encrypted: bytes, passphrase: bytes) -> bytes:
    salt, iterations = read_salt_and_iterations(*ber.fields(parameters))
    key, iv = (pkcs12_key("sha1", passphrase, salt, iterations, *wanted) for wanted in ((1, 24), (2, 8)))
    return _decrypt_cbc("3DES", key, iv, 8, encrypted)


def _decrypt_cbc(name: str, key: bytes, iv: bytes, block_size: int, encrypted: bytes) -> bytes:
    if len(iv) != block_size or not encrypted or len(encrypted) % block_size:
        raise ValueError("its encrypted part has the wrong length")
    padded = libgcrypt.Cipher(name, "cbc", key, encrypt=False, iv=iv).update(encrypted)
    return padded[: -padded[-1]]


def _structure_in(plain: bytes) -> bytes | None:
    """These ciphers have no MAC. A wrong passphrase shows only in that the result is not one whole structure."""
    try:
        root = ber.Reader(plain).root
    except SigningError:
        return None
    return plain if root.tag == der.SEQUENCE and root.end == len(plain) else None


def _as_utf16(passphrase: bytes) -> bytes:
    """As OpenSSL does it: bytes that are not UTF-8 are taken as Latin-1."""
    try:
        text = passphrase.decode()
    except UnicodeDecodeError:
        text = passphrase.decode("latin-1")
    return f"{text}\0".encode("utf-16-be")
