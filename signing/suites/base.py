"""What every algorithm suite provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Protocol, Self

from signing.errors import SigningError
from signing.pki.certificates import Certificate

MAC_ATTRIBUTE = "1.2.643.7.1.0.6.1.1"  # the unprotected attribute in which an envelope carries its OMAC


class Hasher(Protocol):
    """Call `digest` once, at the end. To go on hashing afterwards, take a `copy` first."""

    def update(self, data: bytes, /) -> None: ...
    def copy(self) -> Self: ...
    def digest(self) -> bytes: ...


class Cipher(Protocol):
    def update(self, data: bytes, /) -> bytes: ...
    def finalize(self) -> bytes: ...


class PrivateKey(Protocol):
    def sign_digest(self, digest: bytes) -> bytes: ...
    def unwrap(self, encrypted_key: bytes, algorithm: bytes) -> bytes: ...


@dataclass(frozen=True)
class Encryption:
    """A fresh content key, wrapped for one recipient, and the cipher that runs under it."""

    key_algorithm: bytes
    encrypted_key: bytes
    content_algorithm: bytes
    cipher: Cipher
    ciphertext_length: int
    mac_length: int = 0  # 0 if the cipher has no MAC
    mac: Callable[[], bytes] = bytes  # call it after the cipher's `finalize`


@dataclass(frozen=True)
class Protection:
    """How the content of a received envelope was encrypted."""

    algorithm: bytes
    mac: bytes | None = None
    also_authenticated: bytes = b""


class Suite(ABC):
    """One family of algorithms. Attributes of type bytes are DER AlgorithmIdentifiers."""

    name: str
    title: str
    key_oid: str
    digest_oid: str
    micalg: str
    signature_algorithm: bytes
    certificate_signature_algorithm: bytes

    @abstractmethod
    def require(self) -> None:
        """Raise if this machine cannot run the suite, saying what to install."""

    @abstractmethod
    def hasher(self) -> Hasher: ...

    @abstractmethod
    def load_key(self, pem: bytes, passphrase: bytes | None) -> PrivateKey: ...

    @abstractmethod
    def generate_key(self) -> tuple[bytes, bytes]:
        """A new private key as PEM, and its SubjectPublicKeyInfo as DER."""

    @abstractmethod
    def encrypt_for(self, recipient: Certificate, length: int, cipher: str | None) -> Encryption:
        """`cipher` chooses among the GOST ciphers; RSA has only one."""

    @abstractmethod
    def decryptor(self, protection: Protection, key: bytes) -> Cipher:
        """Its `finalize` raises if a MAC or the padding is wrong."""

    def require_cipher(self, cipher: str | None) -> None:
        """Raise if this machine cannot encrypt with `cipher`, which is what `encrypt_for` would be given."""
        self.require()

    @property
    def available(self) -> bool:
        try:
            self.require()
        except SigningError:
            return False
        return True

    def digest(self, chunks: Iterable[bytes]) -> bytes:
        hasher = self.hasher()
        for chunk in chunks:
            hasher.update(chunk)
        return hasher.digest()


def unreadable_key(passphrase: bytes | None, kind: str) -> SigningError:
    if passphrase:
        return SigningError("wrong_passphrase", "The passphrase does not open the key.")
    return SigningError("bad_key", "The key is damaged, or is not of its certificate's type ({kind}).", kind=kind)


def bad_signature() -> SigningError:
    return SigningError("bad_signature", "The signature was not made with this certificate's key.")


def unsupported_cipher(oid: str) -> SigningError:
    name = {"1.2.840.113549.3.7": "3DES", "1.2.840.113549.3.2": "RC2", "1.3.14.3.2.7": "DES"}.get(oid, oid)
    return SigningError(
        "unsupported_algorithm",
        "The envelope uses the algorithm {name}, which is not supported with this key. Ask for AES or GOST.",
        name=name,
    )


def key_agreement_refused() -> SigningError:
    return SigningError(
        "key_agreement_unsupported",
        "The envelope uses key agreement, which is not supported. Ask the sender to encrypt with key transport.",
    )
