"""RSA with SHA-256 and AES, by pyca/cryptography. 3DES is opened, but never used to encrypt."""

import hashlib
import os

from asn1crypto import cms, core
from cryptography.exceptions import InvalidTag, UnsupportedAlgorithm
from cryptography.hazmat.decrepit.ciphers.algorithms import TripleDES
from cryptography.hazmat.primitives import ciphers, hashes, serialization
from cryptography.hazmat.primitives.asymmetric import padding, rsa, utils
from cryptography.hazmat.primitives.padding import PKCS7

from signing.encoding import ber, der
from signing.errors import SigningError, parsing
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

MIN_BITS = 2048
_AES_256_CBC = "2.16.840.1.101.3.4.1.42"
_CBC = {f"2.16.840.1.101.3.4.1.{arc}": size for arc, size in ((2, 16), (22, 24), (42, 32))}
_GCM = {f"2.16.840.1.101.3.4.1.{arc}": size for arc, size in ((6, 16), (26, 24), (46, 32))}
_3DES = "1.2.840.113549.3.7"
_KEY_SIZES = {**_CBC, **_GCM, _3DES: 24}
_OAEP_HASHES = {each.name: each for each in (hashes.SHA1(), hashes.SHA256(), hashes.SHA384(), hashes.SHA512())}
_SHA_256 = utils.Prehashed(hashes.SHA256())


class _RsaKey:
    def __init__(self, key: rsa.RSAPrivateKey) -> None:
        self._key = key

    def sign_digest(self, digest: bytes) -> bytes:
        return self._key.sign(digest, padding.PKCS1v15(), _SHA_256)

    def unwrap(self, encrypted_key: bytes, algorithm: bytes) -> bytes:
        with parsing("wrapped key", "cannot_decrypt"):
            return self._key.decrypt(encrypted_key, _transport_padding(cms.KeyEncryptionAlgorithm.load(algorithm)))


class _Chained:
    """Two stages run as one cipher: padding then AES, or AES then unpadding."""

    def __init__(self, first: Cipher, second: Cipher) -> None:
        self._first, self._second = first, second

    def update(self, data: bytes, /) -> bytes:
        return self._second.update(self._first.update(data))

    def finalize(self) -> bytes:
        with parsing("ciphertext", "cannot_decrypt", (InvalidTag,)):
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
        require_strength(key.key_size)
        return _RsaKey(key)

    def generate_key(self) -> tuple[bytes, bytes]:
        key = rsa.generate_private_key(65537, MIN_BITS)
        pem = key.private_bytes(
            serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        )
        return pem, key.public_key().public_bytes(
            serialization.Encoding.DER, serialization.PublicFormat.SubjectPublicKeyInfo
        )

    def encrypt_for(self, recipient: Certificate, length: int, cipher: str | None) -> Encryption:
        public_key = _public_key(recipient)
        require_strength(public_key.key_size)
        key, iv = os.urandom(32), os.urandom(16)
        return Encryption(
            key_algorithm=self.signature_algorithm,
            encrypted_key=public_key.encrypt(key, padding.PKCS1v15()),
            content_algorithm=der.sequence(der.oid(_AES_256_CBC), der.octets(iv)),
            cipher=_Chained(PKCS7(128).padder(), _aes(key, iv).encryptor()),
            ciphertext_length=(length // 16 + 1) * 16,
        )

    def decryptor(self, protection: Protection, key: bytes) -> Cipher:
        with parsing("envelope", "cannot_decrypt"):
            name, parameters = ber.fields(protection.algorithm)
            oid = core.ObjectIdentifier.load(name).dotted
            if len(key) != _KEY_SIZES.get(oid, len(key)):
                raise SigningError("cannot_decrypt", "The content key does not open with this private key.")
            if oid in _CBC and protection.mac is None:
                return _Chained(_aes(key, ber.body(parameters)).decryptor(), PKCS7(128).unpadder())
            if oid == _3DES and protection.mac is None:
                cipher = ciphers.Cipher(TripleDES(key), ciphers.modes.CBC(ber.body(parameters)))
                return _Chained(cipher.decryptor(), PKCS7(64).unpadder())
            if oid not in _GCM or protection.mac is None:
                raise unsupported_cipher(oid)
            mode = ciphers.modes.GCM(ber.body(ber.fields(parameters)[0]), protection.mac, min_tag_length=12)
            context = ciphers.Cipher(ciphers.algorithms.AES(key), mode).decryptor()
            context.authenticate_additional_data(protection.also_authenticated)
            return _Chained(context, _Unchanged())


class _Unchanged:
    def update(self, data: bytes, /) -> bytes:
        return data

    def finalize(self) -> bytes:
        return b""


def _aes(key: bytes, iv: bytes) -> ciphers.Cipher[ciphers.modes.CBC]:
    return ciphers.Cipher(ciphers.algorithms.AES(key), ciphers.modes.CBC(iv))


def _transport_padding(algorithm: cms.KeyEncryptionAlgorithm) -> padding.AsymmetricPadding:
    if algorithm["algorithm"].native == "rsaes_pkcs1v15":
        return padding.PKCS1v15()
    if algorithm["algorithm"].native != "rsaes_oaep":
        raise unsupported_cipher(algorithm["algorithm"].dotted)
    chosen = algorithm["parameters"].native
    mask, digest = chosen["mask_gen_algorithm"]["parameters"]["algorithm"], chosen["hash_algorithm"]["algorithm"]
    return padding.OAEP(padding.MGF1(_OAEP_HASHES[mask]), _OAEP_HASHES[digest], None)


def _public_key(certificate: Certificate) -> rsa.RSAPublicKey:
    with parsing("RSA public key", "bad_certificate"):
        key = serialization.load_der_public_key(certificate.public_key_der)
    assert isinstance(key, rsa.RSAPublicKey)  # the suite was chosen by the key's OID
    return key


def require_strength(bits: int) -> None:
    if bits < MIN_BITS:
        raise SigningError(
            "weak_key", "The RSA key has {bits} bits; at least {least} are needed.", bits=bits, least=MIN_BITS
        )


RSA = _Rsa()
