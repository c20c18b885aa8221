"""GOST R 34.10/34.11-2012 with GOST 28147-89, by the system's libcrypto and its gost engine."""

import os
from functools import lru_cache

from asn1crypto import core

from signing import der
from signing.certificates import Certificate
from signing.errors import SigningError, parsing
from signing.suites import libcrypto
from signing.suites.base import Cipher, Encryption, Hasher, PrivateKey, Suite, bad_signature, unreadable_key

_GOST_28147 = "1.2.643.2.2.21"
_SBOX_TC26_Z = "1.2.643.7.1.2.5.1.1"


class _Gost(Suite):
    def __init__(self, bits: int, key_oid: str, digest_oid: str, certificate_signature_oid: str) -> None:
        self.name = f"gost2012-{bits}"
        self.title = f"GOST R 34.10-2012 ({bits} bit) with GOST 28147-89"
        self.key_oid = key_oid
        self.digest_oid = digest_oid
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
        return key

    def generate_key(self) -> tuple[bytes, bytes]:
        key = libcrypto.Key.generate(self.key_oid, parameter_set="A")
        return key.private_pem(), key.public_der()

    def verify(self, certificate: Certificate, digest: bytes, signature: bytes) -> None:
        if not _public_key(certificate).verifies(digest, signature):
            raise bad_signature()

    def encrypt_for(self, recipient: Certificate, length: int) -> Encryption:
        key = os.urandom(32)
        parameters = der.sequence(der.octets(os.urandom(8)), der.oid(_SBOX_TC26_Z))
        return Encryption(
            key_algorithm=recipient.key_algorithm_der,
            encrypted_key=_public_key(recipient).wrap(key),
            content_algorithm=der.sequence(der.oid(_GOST_28147), parameters),
            cipher=libcrypto.Cipher(_GOST_28147, parameters, key, encrypt=True),
            ciphertext_length=length,
        )

    def decryptor(self, content_algorithm: bytes, key: bytes) -> Cipher:
        with parsing("envelope", "cannot_decrypt"):
            algorithm = core.Sequence.load(content_algorithm)
            oid, parameters = algorithm[0].dotted, algorithm[1].dump()
        if oid != _GOST_28147:
            raise SigningError("unsupported_algorithm", f"The content cipher {oid} is not supported.")
        return libcrypto.Cipher(oid, parameters, key, encrypt=False)


@lru_cache(maxsize=2048)
def _public_key(certificate: Certificate) -> libcrypto.Key:
    return libcrypto.Key.from_public_der(certificate.public_key_der)


GOST_256 = _Gost(256, "1.2.643.7.1.1.1.1", "1.2.643.7.1.1.2.2", "1.2.643.7.1.1.3.2")
GOST_512 = _Gost(512, "1.2.643.7.1.1.1.2", "1.2.643.7.1.1.2.3", "1.2.643.7.1.1.3.3")
