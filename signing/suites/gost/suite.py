"""The two GOST suites, and the calls for GOST that belong to neither. They work the same on both back ends."""

import os
from functools import lru_cache

from signing.encoding import ber, der
from signing.errors import SigningError
from signing.pki.certificates import Certificate
from signing.suites.base import (
    Cipher,
    Encryption,
    Hasher,
    PrivateKey,
    Protection,
    Suite,
    unreadable_key,
    unsupported_cipher,
)
from signing.suites.gost import structures
from signing.suites.gost.backend import Backend, PublicKey, SecretKey, lacks_cipher
from signing.suites.gost.loading import backend, bulk_backend
from signing.suites.gost.parameters import (
    CIPHERS,
    CURVE_OF_NEW_KEY,
    DEFAULT_CIPHER,
    DIGEST_OF_KEY,
    GOST_94,
    KEY_256,
    KEY_512,
    MODES,
    SBOX_TC26_Z,
    SIZE_OF_KEY,
    BlockCipher,
    Mode,
)


def hasher(digest_oid: str) -> Hasher:
    return (backend() if digest_oid == GOST_94 else bulk_backend()).hasher(digest_oid)


def verifies(public_key: bytes, key_oid: str, digest: bytes, signature: bytes) -> bool:
    """Whether this key of GOST R 34.10-2012 or 34.10-2001 made the signature."""
    size = SIZE_OF_KEY[key_oid]
    fits = len(digest) == size and len(signature) == 2 * size
    return fits and _public_key(backend(), public_key).verifies(digest, signature)


def read_pkcs12(data: bytes, passphrase: bytes) -> tuple[list[bytes], bytes] | None:
    return backend().read_pkcs12(data, passphrase)


class _GostKey:
    def __init__(self, made_by: Backend, key: SecretKey, size: int) -> None:
        self._backend, self._key, self._size = made_by, key, size

    def sign_digest(self, digest: bytes) -> bytes:
        if len(digest) != self._size:
            raise SigningError(
                "wrong_length",
                "This key signs a digest of {size} bytes, not {given}.",
                size=self._size,
                given=len(digest),
            )
        return self._key.sign_digest(digest)

    def unwrap(self, encrypted_key: bytes, algorithm: bytes) -> bytes:
        with structures.reading("wrapped key", "cannot_decrypt"):
            wrapped = structures.read_wrapped_key(encrypted_key, algorithm)
        _require_block(self._backend, wrapped.block)
        # A point off the curve, or of small order, could make the answer leak the private key.
        if self._backend.public_key(wrapped.sender) is None:
            raise SigningError("cannot_decrypt", "The sender's one-off key is not a valid point of its curve.")
        if (key := self._key.unwrap(wrapped)) is None:
            raise SigningError("cannot_decrypt", "The content key does not open with this private key.")
        return key


class _Gost(Suite):
    def __init__(self, key_oid: str, certificate_signature_oid: str, agreement_oid: str) -> None:
        bits = 8 * SIZE_OF_KEY[key_oid]
        self.name = f"gost2012-{bits}"
        self.title = f"GOST R 34.10-2012 ({bits} bit) with GOST 28147-89"
        self.key_oid = key_oid
        self.digest_oid = DIGEST_OF_KEY[key_oid]
        self.micalg = f"gostr3411-2012-{bits}"
        self.signature_algorithm = der.sequence(der.oid(key_oid), der.NULL)
        self.certificate_signature_algorithm = der.sequence(der.oid(certificate_signature_oid))
        self.curve_of_new_keys = CURVE_OF_NEW_KEY[key_oid]
        self._agreement = der.sequence(der.oid(agreement_oid))

    def require(self) -> None:
        backend()

    def require_cipher(self, cipher: str | None) -> None:
        _require_block(backend(), _mode(cipher).block)

    def hasher(self) -> Hasher:
        return hasher(self.digest_oid)

    def load_key(self, pem: bytes, passphrase: bytes | None) -> PrivateKey:
        in_use = backend()
        if (key := in_use.secret_key(pem, passphrase)) is None:
            raise unreadable_key(passphrase, self.name)
        return _GostKey(in_use, key, SIZE_OF_KEY[self.key_oid])

    def generate_key(self) -> tuple[bytes, bytes]:
        return backend().generate_key(self.key_oid, self.curve_of_new_keys)

    def encrypt_for(self, recipient: Certificate, length: int, cipher: str | None) -> Encryption:
        in_use, mode = backend(), _mode(cipher)
        _require_block(in_use, block := mode.block)
        key, iv = os.urandom(structures.CONTENT_KEY_SIZE), os.urandom(structures.iv_size(block))
        parameters = structures.CipherParameters(iv, "" if block else SBOX_TC26_Z)
        encryptor = (in_use if block else bulk_backend()).encryptor(mode, parameters, key)
        key_algorithm = der.sequence(der.oid(block.wrap_oid), self._agreement) if block else recipient.key_algorithm_der
        return Encryption(
            key_algorithm=key_algorithm,
            encrypted_key=_public_key(in_use, recipient.public_key_der).wrap(key, block),
            content_algorithm=der.sequence(der.oid(mode.oid), encryptor.parameters),
            cipher=encryptor.cipher,
            ciphertext_length=length,
            mac_length=mode.mac_length,
            mac=encryptor.mac,
        )

    def decryptor(self, protection: Protection, key: bytes) -> Cipher:
        with structures.reading("envelope", "cannot_decrypt"):
            name, encoded = ber.fields(protection.algorithm)
            if (mode := MODES.get(oid := structures.dotted(name))) is None:
                raise unsupported_cipher(oid)
            parameters = structures.read_cipher_parameters(encoded, mode.block)
        _require_block(in_use := backend(), mode.block)
        if len(protection.mac or b"") != mode.mac_length:
            raise SigningError("cannot_decrypt", "The envelope's MAC is missing, or does not belong to its cipher.")
        if len(key) != structures.CONTENT_KEY_SIZE:
            raise SigningError("cannot_decrypt", "The content key has the wrong length.")
        return in_use.decryptor(mode, parameters, key, protection.mac)


def _mode(cipher: str | None) -> Mode:
    if (mode := CIPHERS.get(cipher or DEFAULT_CIPHER)) is None:
        raise SigningError("unsupported_algorithm", "The GOST ciphers are {names}.", names=", ".join(CIPHERS))
    return mode


def _require_block(in_use: Backend, block: BlockCipher | None) -> None:
    if block and block not in in_use.block_ciphers:
        raise lacks_cipher(block)


@lru_cache(maxsize=2048)
def _public_key(in_use: Backend, encoded: bytes) -> PublicKey:
    with structures.reading("public key", "bad_certificate"):
        info = structures.read_public_key(encoded)
    if (key := in_use.public_key(info)) is None:
        raise SigningError("bad_certificate", "The certificate's public key is not a valid point of its curve.")
    return key


GOST_256 = _Gost(KEY_256, certificate_signature_oid="1.2.643.7.1.1.3.2", agreement_oid="1.2.643.7.1.1.6.1")
GOST_512 = _Gost(KEY_512, certificate_signature_oid="1.2.643.7.1.1.3.3", agreement_oid="1.2.643.7.1.1.6.2")
