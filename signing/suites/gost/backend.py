"""What a GOST back end must do. Its input has been checked for shape and length before it is called."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Protocol

from signing.errors import SigningError
from signing.suites.base import Cipher, Hasher
from signing.suites.gost.parameters import BlockCipher, Mode
from signing.suites.gost.structures import CipherParameters, PublicKeyInfo, WrappedKey


class PublicKey(Protocol):
    def verifies(self, digest: bytes, signature: bytes) -> bool: ...

    def wrap(self, content_key: bytes, block: BlockCipher | None) -> bytes:
        """The key, as only the holder of the private key can read it, in DER."""


class SecretKey(Protocol):
    def sign_digest(self, digest: bytes) -> bytes: ...

    def unwrap(self, wrapped: WrappedKey) -> bytes | None:
        """The content key, or None if it was wrapped for another key or was altered."""


@dataclass(frozen=True)
class Encryptor:
    cipher: Cipher
    parameters: bytes  # in DER, as they must stand in the envelope
    mac: Callable[[], bytes] = bytes


class Backend(Hashable, Protocol):
    name: str  # the value of the setting gost.backend that chooses it
    library: str  # the library's name and version
    block_ciphers: tuple[BlockCipher, ...]  # those that it has besides GOST 28147-89

    def hasher(self, digest_oid: str) -> Hasher: ...

    def public_key(self, info: PublicKeyInfo) -> PublicKey | None:
        """None unless the point is on its curve, and in the subgroup that the curve's base point generates."""

    def secret_key(self, pem: bytes, passphrase: bytes | None) -> SecretKey | None:
        """None if the file is damaged or the passphrase is wrong."""

    def generate_key(self, key_oid: str, curve_oid: str) -> tuple[bytes, bytes]:
        """A new private key as PEM, and its SubjectPublicKeyInfo as DER."""

    def read_pkcs12(self, data: bytes, passphrase: bytes) -> tuple[list[bytes], bytes] | None:
        """The certificates, the key's own first, and the key as PEM under the same passphrase.

        None if the passphrase is wrong, or if the file lacks the key or its certificate.
        """

    def encryptor(self, mode: Mode, parameters: CipherParameters, key: bytes) -> Encryptor: ...

    def decryptor(self, mode: Mode, parameters: CipherParameters, key: bytes, mac: bytes | None) -> Cipher: ...


def lacks_cipher(block: BlockCipher) -> SigningError:
    return SigningError(
        "gost_unavailable",
        "{cipher} is not available here: GOST runs on libgcrypt, whose only cipher is GOST 28147-89. "
        "{cipher} needs OpenSSL's gost engine (the package libengine-gost-openssl).",
        cipher=block.name,
    )
