"""libgcrypt's hashes, curves and content cipher, found by our names for them."""

from functools import cache

from signing.suites import libgcrypt
from signing.suites.gost.parameters import GOST_94, STREEBOG_256, STREEBOG_512, Curve
from signing.suites.gost.structures import CipherParameters

DIGEST_NAMES = {GOST_94: "GOSTR3411_CP", STREEBOG_256: "STRIBOG256", STREEBOG_512: "STRIBOG512"}


@cache
def arithmetic(curve: Curve) -> libgcrypt.Curve:
    return libgcrypt.Curve(curve.name)


def content_cipher(parameters: CipherParameters, key: bytes, *, encrypt: bool) -> libgcrypt.Cipher:
    """GOST 28147-89 in CFB mode, with a new key after every 1024 bytes (RFC 4357, section 2.3.2)."""
    return libgcrypt.Cipher("GOST28147_MESH", "cfb", key, encrypt=encrypt, iv=parameters.iv, sbox=parameters.sbox)
