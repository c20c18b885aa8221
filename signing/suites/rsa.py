"""RSA with SHA-256 and AES-256-CBC, by pyca/cryptography."""

import hashlib
import os

from asn1crypto import algos
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import ciphers, hashes, serialization
from cryptography.hazmat.primitives.asymmetric import padding, rsa, utils
from cryptography.hazmat.primitives.padding import PKCS7

from signing import der
from signing.certificates import Certificate
from signing.errors import SigningError, parsing
from signing.suites.base import Cipher, Encryption, Hasher, PrivateKey, Suite, bad_signature, unreadable_key

MIN_BITS = 2048
_AES_256_CBC = "2.16.840.1.101.3.4.1.42"
_SHA_256 = utils.Prehashed(hashes.SHA256())


class _RsaKey:
    def __init__(self, key: rsa.RSAPrivateKey) -> None:
        self._key = key

    def sign_digest(self, digest: bytes) -> bytes:
        return self._key.sign(digest, padding.PKCS1v15(), _SHA_256)

    def unwrap(self, encrypted_key: bytes) -> bytes:
        with parsing("wrapped key", "cannot_decrypt"):
            return self._key.decrypt(encrypted_key, padding.PKCS1v15())


class _Chained:
    """Two stages run as one cipher: padding then AES, or AES then unpadding."""

    def __init__(self, first: Cipher, second: Cipher) -> None:
        self._first, self._second = first, second

    def update(self, data: bytes, /) -> bytes:
        return self._second.update(self._first.update(data))

    def finalize(self) -> bytes:
        with parsing("ciphertext", "cannot_decrypt"):
            return self._second.update(self._first.finalize()) + self._second.finalize()


class _Rsa(Suite):
    name = "rsa"
    title = "RSA with SHA-256 and AES-256"
    key_oid = "1.2.840.113549.1.1.1"
    digest_oid = "2.16.840.1.101.3.4.2.1"
    micalg = "sha-256"
    signature_algorithm = der.sequence(der.oid(key_oid), der.NULL)
    certificate_signature_algorithm = der.sequence(der.oid("1.2.840.113549.1.1.11"), der.NULL)

    def require(self) -> None:
        """RSA comes with the cryptography wheel."""

    def hasher(self) -> Hasher:
        return hashlib.sha256()

    def load_key(self, pem: bytes, passphrase: bytes | None) -> PrivateKey:
        try:
            key = serialization.load_pem_private_key(pem, passphrase)
        except (ValueError, TypeError, UnsupportedAlgorithm):
            raise unreadable_key(passphrase, "RSA") from None
        if not isinstance(key, rsa.RSAPrivateKey):
            raise unreadable_key(None, "RSA")
        _require_strength(key.key_size)
        return _RsaKey(key)

    def generate_key(self) -> tuple[bytes, bytes]:
        key = rsa.generate_private_key(65537, MIN_BITS)
        pem = key.private_bytes(
            serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        )
        return pem, key.public_key().public_bytes(
            serialization.Encoding.DER, serialization.PublicFormat.SubjectPublicKeyInfo
        )

    def verify(self, certificate: Certificate, digest: bytes, signature: bytes) -> None:
        try:
            _public_key(certificate).verify(signature, digest, padding.PKCS1v15(), _SHA_256)
        except InvalidSignature:
            raise bad_signature() from None

    def encrypt_for(self, recipient: Certificate, length: int) -> Encryption:
        public_key = _public_key(recipient)
        _require_strength(public_key.key_size)
        key, iv = os.urandom(32), os.urandom(16)
        return Encryption(
            key_algorithm=self.signature_algorithm,
            encrypted_key=public_key.encrypt(key, padding.PKCS1v15()),
            content_algorithm=der.sequence(der.oid(_AES_256_CBC), der.octets(iv)),
            cipher=_Chained(PKCS7(128).padder(), _aes(key, iv).encryptor()),
            ciphertext_length=(length // 16 + 1) * 16,
        )

    def decryptor(self, content_algorithm: bytes, key: bytes) -> Cipher:
        with parsing("envelope", "cannot_decrypt"):
            algorithm = algos.EncryptionAlgorithm.load(content_algorithm)
            if (oid := algorithm["algorithm"].dotted) != _AES_256_CBC:
                raise SigningError("unsupported_algorithm", f"The content cipher {oid} is not supported.")
            return _Chained(_aes(key, algorithm.encryption_iv).decryptor(), PKCS7(128).unpadder())


def _aes(key: bytes, iv: bytes) -> ciphers.Cipher[ciphers.modes.CBC]:
    return ciphers.Cipher(ciphers.algorithms.AES256(key), ciphers.modes.CBC(iv))


def _public_key(certificate: Certificate) -> rsa.RSAPublicKey:
    with parsing("RSA public key", "bad_certificate"):
        key = serialization.load_der_public_key(certificate.public_key_der)
    assert isinstance(key, rsa.RSAPublicKey)  # the suite was chosen by the key's OID
    return key


def _require_strength(bits: int) -> None:
    if bits < MIN_BITS:
        raise SigningError("weak_key", f"The RSA key has {bits} bits; at least {MIN_BITS} are needed.")


RSA = _Rsa()
