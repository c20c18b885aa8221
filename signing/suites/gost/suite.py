"""GOST R 34.10/34.11-2012 and its ciphers, by the system's libcrypto and its gost engine."""

import os
from dataclasses import dataclass
from functools import lru_cache

from asn1crypto import core

from signing.encoding import ber, der
from signing.errors import SigningError, parsing
from signing.pki.certificates import Certificate
from signing.suites import libcrypto
from signing.suites.base import (
    Cipher,
    Encryption,
    Hasher,
    PrivateKey,
    Protection,
    Suite,
    key_agreement_refused,
    unreadable_key,
    unsupported_cipher,
)

_SBOX_TC26_Z = "1.2.643.7.1.2.5.1.1"
_SBOXES = (_SBOX_TC26_Z, *(f"1.2.643.2.2.31.{number}" for number in (1, 2, 3, 4)))  # and CryptoPro A to D


@dataclass(frozen=True)
class _Block:
    """A cipher of GOST R 34.12-2015, as CMS uses it (Р 1323565.1.025-2019)."""

    name: str
    size: int
    section: int  # bytes between two changes of key
    wrap_oid: str


@dataclass(frozen=True)
class _Mode:
    oid: str
    block: _Block | None = None  # none: GOST 28147-89
    mac_length: int = 0


_MAGMA = _Block("magma-ctr", 8, 8 << 10, "1.2.643.7.1.1.7.1.1")
_KUZNYECHIK = _Block("kuznyechik-ctr", 16, 256 << 10, "1.2.643.7.1.1.7.2.1")
CIPHERS = {
    "gost28147": _Mode("1.2.643.2.2.21"),
    "magma": _Mode("1.2.643.7.1.1.5.1.1", _MAGMA),
    "magma-omac": _Mode("1.2.643.7.1.1.5.1.2", _MAGMA, _MAGMA.size),
    "kuznyechik": _Mode("1.2.643.7.1.1.5.2.1", _KUZNYECHIK),
    "kuznyechik-omac": _Mode("1.2.643.7.1.1.5.2.2", _KUZNYECHIK, _KUZNYECHIK.size),
}


class _GostKey:
    def __init__(self, key: libcrypto.Key) -> None:
        self._key = key

    def sign_digest(self, digest: bytes) -> bytes:
        return self._key.sign_digest(digest)

    def unwrap(self, encrypted_key: bytes, algorithm: bytes) -> bytes:
        with parsing("wrapped key", "cannot_decrypt"):
            oid = core.ObjectIdentifier.load(ber.fields(algorithm)[0]).dotted
            block = next((each for each in (_MAGMA, _KUZNYECHIK) if each.wrap_oid == oid), None)
            sender_key = _checked_transport(encrypted_key, block)
        if not self._key.shares_curve_with(libcrypto.Key.from_public_der(sender_key)):
            raise SigningError("cannot_decrypt", "The content key was wrapped for a key on another curve.")
        return self._key.unwrap(encrypted_key, block.name if block else None)


def _checked_transport(encoded: bytes, block: _Block | None) -> bytes:
    """The sender's one-off public key. The engine aborts the process on a field of the wrong length."""
    if block:
        wrapped, sender_key, seed = ber.fields(encoded)
        lengths = [(wrapped, 32 + block.size), (seed, 32)]
    else:
        key_info, agreement = ber.fields(encoded)
        (wrapped, mac), (_, *sender, seed) = ber.fields(key_info), ber.fields(agreement)
        if not sender:
            raise key_agreement_refused()
        sender_key, lengths = der.sequence(ber.body(sender[0])), [(wrapped, 32), (mac, 4), (seed, 8)]
    if any(field[0] != der.OCTET_STRING or len(ber.body(field)) != length for field, length in lengths):
        raise ValueError("a field has the wrong length")
    return sender_key


def _check_parameters(encoded: bytes, block: _Block | None) -> None:
    """The engine crashes on parameters that it cannot parse, and ignores those that are not a sequence."""
    seed = ber.body(ber.fields(encoded)[0])
    sboxes = [b""] if block else map(der.oid, _SBOXES)
    known = [der.sequence(der.octets(seed), each) for each in sboxes]
    if len(seed) != (block.size // 2 if block else 0) + 8 or encoded not in known:
        raise ValueError("the cipher's parameters are damaged or unknown")


class _Gost(Suite):
    def __init__(self, bits: int, key_oid: str, digest_oid: str, certificate_signature_oid: str) -> None:
        self.name = f"gost2012-{bits}"
        self.title = f"GOST R 34.10-2012 ({bits} bit) with GOST 28147-89"
        self.key_oid = key_oid
        self.digest_oid = digest_oid
        self._agreement_oid = f"1.2.643.7.1.1.6.{bits // 256}"
        self.micalg = f"gostr3411-2012-{bits}"
        self.signature_algorithm = der.sequence(der.oid(key_oid), der.NULL)
        self.certificate_signature_algorithm = der.sequence(der.oid(certificate_signature_oid))

    def require(self) -> None:
        libcrypto.library()

    def hasher(self) -> Hasher:
        return libcrypto.Digest(self.digest_oid)

    def load_key(self, pem: bytes, passphrase: bytes | None) -> PrivateKey:
        key = libcrypto.Key.from_pem(pem, passphrase)
        if key is None:
            raise unreadable_key(passphrase, self.title)
        return _GostKey(key)

    def generate_key(self) -> tuple[bytes, bytes]:
        key = libcrypto.Key.generate(self.key_oid, parameter_set="A")
        return key.private_pem(), key.public_der()

    def encrypt_for(self, recipient: Certificate, length: int, cipher: str | None) -> Encryption:
        if (mode := CIPHERS.get(cipher or "gost28147")) is None:
            raise SigningError("unsupported_algorithm", f"The GOST ciphers are {', '.join(CIPHERS)}.")
        key, block = os.urandom(32), mode.block
        if block:
            agreement = der.sequence(der.oid(self._agreement_oid))
            key_algorithm = der.sequence(der.oid(block.wrap_oid), agreement)
            parameters = der.sequence(der.octets(os.urandom(block.size // 2 + 8)))
        else:
            key_algorithm = recipient.key_algorithm_der
            parameters = der.sequence(der.octets(os.urandom(8)), der.oid(_SBOX_TC26_Z))
        running = libcrypto.Cipher(mode.oid, parameters, key, encrypt=True, section=block.section if block else 0)
        return Encryption(
            key_algorithm=key_algorithm,
            encrypted_key=_public_key(recipient).wrap(key, block.name if block else None),
            content_algorithm=der.sequence(der.oid(mode.oid), running.parameters),
            cipher=running,
            ciphertext_length=length,
            mac_length=mode.mac_length,
            mac=running.mac,
        )

    def decryptor(self, protection: Protection, key: bytes) -> Cipher:
        with parsing("envelope", "cannot_decrypt"):
            name, parameters = ber.fields(protection.algorithm)
            oid = core.ObjectIdentifier.load(name).dotted
        if (mode := next((each for each in CIPHERS.values() if each.oid == oid), None)) is None:
            raise unsupported_cipher(oid)
        with parsing("envelope", "cannot_decrypt"):
            _check_parameters(parameters, mode.block)
        if len(protection.mac or b"") != mode.mac_length:
            raise SigningError("cannot_decrypt", "The envelope's MAC is missing, or does not belong to its cipher.")
        running = libcrypto.Cipher(oid, parameters, key, encrypt=False, section=mode.block.section if mode.block else 0)
        if protection.mac:
            running.expect_mac(protection.mac)
        return running


@lru_cache(maxsize=2048)
def _public_key(certificate: Certificate) -> libcrypto.Key:
    return libcrypto.Key.from_public_der(certificate.public_key_der)


GOST_256 = _Gost(256, "1.2.643.7.1.1.1.1", "1.2.643.7.1.1.2.2", "1.2.643.7.1.1.3.2")
GOST_512 = _Gost(512, "1.2.643.7.1.1.1.2", "1.2.643.7.1.1.2.3", "1.2.643.7.1.1.3.3")
