"""The CryptoPro key wrap (RFC 4357, sections 6.3 to 6.5): a content key, encrypted under a shared secret."""

import hmac
import struct

from signing.suites import libgcrypt
from signing.suites.gost.structures import CONTENT_KEY_SIZE


def wrap(content_key: bytes, secret: bytes, ukm: bytes, sbox: str) -> bytes:
    """The encrypted key, followed by its MAC."""
    key = _diversified(secret, ukm, sbox)
    encrypted = libgcrypt.Cipher("GOST28147", "ecb", key, encrypt=True, sbox=sbox).update(content_key)
    return encrypted + libgcrypt.gost28147_mac(key, ukm, sbox, content_key)


def unwrap(wrapped: bytes, secret: bytes, ukm: bytes, sbox: str) -> bytes | None:
    """None if the MAC does not match."""
    key, encrypted, mac = _diversified(secret, ukm, sbox), wrapped[:CONTENT_KEY_SIZE], wrapped[CONTENT_KEY_SIZE:]
    content_key = libgcrypt.Cipher("GOST28147", "ecb", key, encrypt=False, sbox=sbox).update(encrypted)
    return content_key if hmac.compare_digest(mac, libgcrypt.gost28147_mac(key, ukm, sbox, content_key)) else None


def _diversified(key: bytes, ukm: bytes, sbox: str) -> bytes:
    """The key encrypts itself once for each byte of the UKM. That byte's bits split the key's words into two sums."""
    for byte in ukm:
        words = struct.unpack("<8I", key)
        sums = (sum(word for bit, word in enumerate(words) if byte >> bit & 1 == wanted) for wanted in (1, 0))
        iv = struct.pack("<2I", *(each % 2**32 for each in sums))
        key = libgcrypt.Cipher("GOST28147", "cfb", key, encrypt=True, iv=iv, sbox=sbox).update(key)
    return key
