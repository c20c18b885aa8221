"""The back end on libgcrypt, which has the primitives but knows nothing of CMS or of key files.

This package puts those primitives together as the RFCs say. It holds no primitive of its own.
"""

from signing.suites import libgcrypt
from signing.suites.base import Cipher, Hasher
from signing.suites.gost.backend import Backend, Encryptor, PublicKey, SecretKey
from signing.suites.gost.gcrypt import key_files, keys, pkcs12
from signing.suites.gost.gcrypt.primitives import DIGEST_NAMES, content_cipher
from signing.suites.gost.parameters import BlockCipher, Mode
from signing.suites.gost.structures import CipherParameters, PublicKeyInfo


def load_gcrypt() -> Backend | None:
    version = libgcrypt.version()
    return _Gcrypt(version) if version else None


class _Gcrypt:
    name = "gcrypt"
    block_ciphers: tuple[BlockCipher, ...] = ()

    def __init__(self, version: str) -> None:
        self.library = f"libgcrypt {version}"

    def hasher(self, digest_oid: str) -> Hasher:
        return libgcrypt.Digest(DIGEST_NAMES[digest_oid])

    def public_key(self, info: PublicKeyInfo) -> PublicKey | None:
        return keys.PublicKey(info) if keys.is_valid(info) else None

    def secret_key(self, pem: bytes, passphrase: bytes | None) -> SecretKey | None:
        return key_files.read_pem(pem, passphrase or b"")

    def generate_key(self, key_oid: str, curve_oid: str) -> tuple[bytes, bytes]:
        key = keys.generate(key_oid, curve_oid)
        return key_files.write_pem(key, b""), key.public_info().der

    def read_pkcs12(self, data: bytes, passphrase: bytes) -> tuple[list[bytes], bytes] | None:
        found = pkcs12.read(data, passphrase)
        return found and (found[0], key_files.write_pem(found[1], passphrase))

    def encryptor(self, mode: Mode, parameters: CipherParameters, key: bytes) -> Encryptor:
        return Encryptor(content_cipher(parameters, key, encrypt=True), parameters.der)

    def decryptor(self, mode: Mode, parameters: CipherParameters, key: bytes, mac: bytes | None) -> Cipher:
        return content_cipher(parameters, key, encrypt=False)
