"""The back end on OpenSSL's gost engine, which does whole operations and reads key files itself."""

import re

from signing.encoding import ber, der
from signing.encoding.armor import unarmor
from signing.suites import libcrypto
from signing.suites.base import Cipher, Hasher
from signing.suites.gost.backend import Backend, Encryptor, PublicKey, SecretKey
from signing.suites.gost.parameters import BLOCK_CIPHERS, KUZNYECHIK, MAGMA, MODES, PBES2, BlockCipher, Mode
from signing.suites.gost.structures import (
    CipherParameters,
    PublicKeyInfo,
    WrappedKey,
    dotted,
    read_cipher_parameters,
    reading,
)

_WRAP_CIPHERS = {None: None, MAGMA: "magma-ctr", KUZNYECHIK: "kuznyechik-ctr"}


def load_engine() -> Backend | None:
    return _Engine() if libcrypto.is_installed() else None


class _Key:
    """A public key, or a private one."""

    def __init__(self, key: libcrypto.Key) -> None:
        self._key = key

    def verifies(self, digest: bytes, signature: bytes) -> bool:
        return self._key.verifies(digest, signature)

    def wrap(self, content_key: bytes, block: BlockCipher | None) -> bytes:
        return self._key.wrap(content_key, _WRAP_CIPHERS[block])

    def sign_digest(self, digest: bytes) -> bytes:
        return self._key.sign_digest(digest)

    def unwrap(self, wrapped: WrappedKey) -> bytes | None:
        sender = libcrypto.Key.from_public_der(wrapped.sender.der)
        if sender is None or not self._key.shares_curve_with(sender):
            return None
        return self._key.unwrap(wrapped.der, _WRAP_CIPHERS[wrapped.block])


class _Engine:
    name = "engine"
    block_ciphers: tuple[BlockCipher, ...] = BLOCK_CIPHERS

    def __init__(self) -> None:
        self.library = f"OpenSSL {libcrypto.version()} + gost engine"

    def hasher(self, digest_oid: str) -> Hasher:
        return libcrypto.Digest(digest_oid)

    def public_key(self, info: PublicKeyInfo) -> PublicKey | None:
        key = libcrypto.Key.from_public_der(info.der)  # this refuses a point that is off the curve
        return _Key(key) if key and (info.curve.cofactor == 1 or key.is_in_subgroup()) else None

    def secret_key(self, pem: bytes, passphrase: bytes | None) -> SecretKey | None:
        if b"BEGIN ENCRYPTED PRIVATE KEY" in pem:
            for _, encoded in unarmor(pem):
                _check_protection(encoded)
        key = libcrypto.Key.from_pem(pem, passphrase)
        return _Key(key) if key else None

    def generate_key(self, key_oid: str, curve_oid: str) -> tuple[bytes, bytes]:
        key = libcrypto.Key.generate(key_oid, curve_oid)
        return key.private_pem(), key.public_der()

    def read_pkcs12(self, data: bytes, passphrase: bytes) -> tuple[list[bytes], bytes] | None:
        _check_protection(data)
        found = libcrypto.Key.from_pkcs12(data, passphrase)
        return found and (found[1], found[0].private_pem(passphrase))

    def encryptor(self, mode: Mode, parameters: CipherParameters, key: bytes) -> Encryptor:
        cipher = libcrypto.Cipher(mode.oid, parameters.der, key, encrypt=True, section=_section(mode))
        return Encryptor(cipher, cipher.parameters, cipher.mac)

    def decryptor(self, mode: Mode, parameters: CipherParameters, key: bytes, mac: bytes | None) -> Cipher:
        cipher = libcrypto.Cipher(mode.oid, parameters.der, key, encrypt=False, section=_section(mode))
        if mac:
            cipher.expect_mac(mac)
        return cipher


def _check_protection(key_file: bytes) -> None:
    """The engine crashes on a key file whose GOST cipher has damaged parameters, so look at each of those first."""
    with reading("key file", "bad_key"):
        for found in re.finditer(re.escape(der.oid(PBES2)), key_file):
            _, scheme = ber.fields(key_file[found.end() :])
            cipher, parameters = ber.fields(scheme)
            if mode := MODES.get(dotted(cipher)):
                read_cipher_parameters(parameters, mode.block)


def _section(mode: Mode) -> int:
    return mode.block.section if mode.block else 0
