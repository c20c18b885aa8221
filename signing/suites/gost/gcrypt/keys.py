"""Signing, verifying and key transport (RFC 4490 and 7836).

A digest is read as a little-endian number. A signature is s and then r, both big-endian.
"""

import os
import secrets
from dataclasses import dataclass, field

from signing.encoding import der
from signing.errors import SigningError
from signing.suites import libgcrypt
from signing.suites.gost.gcrypt import key_wrap
from signing.suites.gost.gcrypt.primitives import DIGEST_NAMES, arithmetic
from signing.suites.gost.parameters import CURVES, DIGEST_OF_KEY, SBOX_TC26_Z, STREEBOG_256, BlockCipher, Curve
from signing.suites.gost.structures import Point, PublicKeyInfo, WrappedKey, point_bytes, write_wrapped_key


def is_valid(info: PublicKeyInfo) -> bool:
    curve = arithmetic(info.curve)
    if not curve.contains(info.point):
        return False
    return info.curve.cofactor == 1 or curve.multiply(curve.order, info.point, secret=False) is None


@dataclass(frozen=True)
class PublicKey:
    info: PublicKeyInfo  # one that `is_valid` has passed

    def verifies(self, digest: bytes, signature: bytes) -> bool:
        curve = self.info.curve
        s, r = int.from_bytes(signature[: curve.size]), int.from_bytes(signature[curve.size :])
        return arithmetic(curve).verifies(self.info.point, int.from_bytes(digest, "little"), r, s)

    def wrap(self, content_key: bytes, block: BlockCipher | None, sbox: str = SBOX_TC26_Z) -> bytes:
        one_off, ukm = _random_key(self.info.algorithm, self.info.curve), os.urandom(8)
        encrypted = key_wrap.wrap(content_key, one_off.shared_secret(self.info.point, ukm), ukm, sbox)
        return write_wrapped_key(one_off.public_info(), ukm, encrypted, sbox)


@dataclass(frozen=True)
class SecretKey:
    algorithm: bytes  # the AlgorithmIdentifier in DER
    curve: Curve
    number: int = field(repr=False)  # above 0 and below the curve's order

    def public_info(self) -> PublicKeyInfo:
        base = arithmetic(self.curve).base
        return PublicKeyInfo(self.algorithm, self.curve, self._multiply(self.number, base, secret=True))

    def sign_digest(self, digest: bytes) -> bytes:
        r, s = arithmetic(self.curve).sign(self.number, int.from_bytes(digest, "little"))
        return s.to_bytes(self.curve.size) + r.to_bytes(self.curve.size)

    def unwrap(self, wrapped: WrappedKey) -> bytes | None:
        # The sender's point was checked against its own curve, so that must be ours.
        if wrapped.sender.curve != self.curve or not any(wrapped.ukm):
            return None
        secret = self.shared_secret(wrapped.sender.point, wrapped.ukm)
        return key_wrap.unwrap(wrapped.encrypted, secret, wrapped.ukm, wrapped.sbox)

    def shared_secret(self, other: Point, ukm: bytes) -> bytes:
        """VKO_GOSTR3410_2012_256, which keys of both sizes use with GOST 28147-89.

        It takes two steps, so that the private key never meets the sender's UKM in Python's own arithmetic.
        """
        point = self._multiply(self.curve.cofactor * int.from_bytes(ukm, "little"), other, secret=False)
        digest = libgcrypt.Digest(DIGEST_NAMES[STREEBOG_256])
        digest.update(point_bytes(self._multiply(self.number, point, secret=True), self.curve))
        return digest.digest()

    def _multiply(self, factor: int, point: Point, *, secret: bool) -> Point:
        if (product := arithmetic(self.curve).multiply(factor, point, secret=secret)) is None:
            raise SigningError("crypto_failure", "A multiplication on the curve gave the point at infinity.")
        return product


def generate(key_oid: str, curve_oid: str) -> SecretKey:
    parameters = der.sequence(der.oid(curve_oid), der.oid(DIGEST_OF_KEY[key_oid]))
    return _random_key(der.sequence(der.oid(key_oid), parameters), CURVES[curve_oid])


def _random_key(algorithm: bytes, curve: Curve) -> SecretKey:
    return SecretKey(algorithm, curve, 1 + secrets.randbelow(arithmetic(curve).order - 1))
