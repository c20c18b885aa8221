"""Checks what others have signed. It accepts more algorithms than the suites sign with."""

import hashlib

from asn1crypto import algos
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa, utils

from signing.encoding import ber, values
from signing.errors import SigningError, parsing
from signing.suites import GOST_256, GOST_512, RSA
from signing.suites.base import Hasher, bad_signature
from signing.suites.gost import suite as gost
from signing.suites.gost.parameters import DIGEST_OF_KEY, KEY_2001
from signing.suites.gost.parameters import GOST_94 as GOST_94
from signing.suites.rsa import require_strength

SHA_256, SHA_384, SHA_512 = (f"2.16.840.1.101.3.4.2.{number}" for number in (1, 2, 3))
ECDSA = "1.2.840.10045.2.1"
_RSA_PSS = "1.2.840.113549.1.1.10"
_SHA = {SHA_256: hashes.SHA256(), SHA_384: hashes.SHA384(), SHA_512: hashes.SHA512()}
_BROKEN = {
    **dict.fromkeys(("1.3.14.3.2.26", "1.2.840.113549.1.1.5", "1.2.840.10045.4.1"), "SHA-1"),
    **dict.fromkeys(("1.2.840.113549.2.5", "1.2.840.113549.1.1.4"), "MD5"),
}
_DIGEST_OF_SIGNATURE = {
    "1.2.643.2.2.3": GOST_94,
    "1.2.643.7.1.1.3.2": GOST_256.digest_oid,
    "1.2.643.7.1.1.3.3": GOST_512.digest_oid,
    **{f"1.2.840.113549.1.1.{number}": digest for number, digest in enumerate(_SHA, start=11)},
    **{f"1.2.840.10045.4.3.{number}": digest for number, digest in enumerate(_SHA, start=2)},
}
KEY_NAMES = {
    KEY_2001: "gost2001",
    ECDSA: "ecdsa",
    _RSA_PSS: RSA.name,
    **{each.key_oid: each.name for each in (GOST_256, GOST_512, RSA)},
}


def hasher(digest_oid: str) -> Hasher:
    digest_oid = _DIGEST_OF_SIGNATURE.get(digest_oid, digest_oid)  # some signers name the signature here
    if digest_oid in _SHA:
        return hashlib.new(_SHA[digest_oid].name)
    if digest_oid in DIGEST_OF_KEY.values():
        return gost.hasher(digest_oid)
    raise _unsupported(digest_oid)


def digest(digest_oid: str, data: bytes) -> bytes:
    running = hasher(digest_oid)
    running.update(data)
    return running.digest()


def oid_of(algorithm: bytes) -> str:
    with parsing("algorithm"):
        return values.oid(ber.fields(algorithm)[0])


def check_digest(public_key: bytes, digest_oid: str, value: bytes, signature: bytes, scheme: bytes = b"") -> None:
    """Raise unless `public_key` made `signature` over the digest `value`. `scheme` matters only for RSA-PSS."""
    digest_oid = _DIGEST_OF_SIGNATURE.get(digest_oid, digest_oid)
    with parsing("public key", "bad_certificate"):
        key_oid = oid_of(ber.fields(public_key)[0])
    if key_oid not in KEY_NAMES:
        raise _unsupported(key_oid)
    if key_oid in DIGEST_OF_KEY:
        if digest_oid != DIGEST_OF_KEY[key_oid] or not gost.verifies(public_key, key_oid, value, signature):
            raise bad_signature()
    elif digest_oid in _SHA:
        _check_with_sha(public_key, _SHA[digest_oid], value, signature, scheme)
    else:
        raise bad_signature()


def check_signed(public_key: bytes, algorithm: bytes, data: bytes, signature: bytes) -> None:
    """Raise unless `public_key` signed `data`. `algorithm` also names the digest, as in a certificate or a CRL."""
    if (oid := oid_of(algorithm)) == _RSA_PSS:
        with parsing("algorithm"):
            oid = algos.SignedDigestAlgorithm.load(algorithm)["parameters"]["hash_algorithm"]["algorithm"].dotted
    check_digest(public_key, oid, digest(oid, data), signature, algorithm)


def made_by(signed_object: bytes, public_key: bytes) -> bool:
    """Whether a certificate or a CRL bears this key's signature."""
    with parsing("signed object"):
        body, algorithm, bits = ber.fields(signed_object)
    try:
        check_signed(public_key, algorithm, body, ber.body(bits)[1:])
    except SigningError as error:
        if error.code not in ("bad_signature", "bad_certificate"):
            raise
        return False
    return True


def _check_with_sha(
    public_key: bytes, sha: hashes.HashAlgorithm, value: bytes, signature: bytes, scheme: bytes
) -> None:
    try:
        with parsing("public key", "bad_certificate"):
            key = serialization.load_der_public_key(public_key)
            if isinstance(key, ec.EllipticCurvePublicKey):
                key.verify(signature, value, ec.ECDSA(utils.Prehashed(sha)))
            elif isinstance(key, rsa.RSAPublicKey):
                require_strength(key.key_size)
                is_pss = scheme and oid_of(scheme) == _RSA_PSS
                pad = padding.PSS(padding.MGF1(sha), padding.PSS.AUTO) if is_pss else padding.PKCS1v15()
                key.verify(signature, value, pad, utils.Prehashed(sha))
            else:
                raise bad_signature()
    except InvalidSignature:
        raise bad_signature() from None
    except UnsupportedAlgorithm as error:
        raise SigningError("unsupported_algorithm", "The key cannot be used: {reason}.", reason=str(error)) from None


def _unsupported(oid: str) -> SigningError:
    if oid in _BROKEN:
        return SigningError("weak_algorithm", "{name} can be forged, so it proves nothing.", name=_BROKEN[oid])
    return SigningError("unsupported_algorithm", "The algorithm {oid} is not supported.", oid=oid)
