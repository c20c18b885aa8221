"""The OIDs of the GOST algorithms, curves, S-boxes and ciphers."""

from dataclasses import dataclass

KEY_2001, KEY_256, KEY_512 = "1.2.643.2.2.19", "1.2.643.7.1.1.1.1", "1.2.643.7.1.1.1.2"
GOST_94, STREEBOG_256, STREEBOG_512 = "1.2.643.2.2.9", "1.2.643.7.1.1.2.2", "1.2.643.7.1.1.2.3"
DIGEST_OF_KEY = {KEY_2001: GOST_94, KEY_256: STREEBOG_256, KEY_512: STREEBOG_512}
SIZE_OF_KEY = {KEY_2001: 32, KEY_256: 32, KEY_512: 64}  # in bytes: of a coordinate, a private key and a digest
PBES2 = "1.2.840.113549.1.5.13"  # how key files are encrypted under a passphrase

SBOX_TC26_Z = "1.2.643.7.1.2.5.1.1"
SBOXES = (SBOX_TC26_Z, *(f"1.2.643.2.2.31.{number}" for number in (1, 2, 3, 4)))  # and CryptoPro A to D
WRAP_SBOXES = (*SBOXES, "1.2.643.2.2.31.0")  # a wrapped key may also use the S-box of the examples in the RFCs


@dataclass(frozen=True)
class Curve:
    name: str  # as libgcrypt spells it
    size: int
    cofactor: int = 1


_CRYPTOPRO_A, _CRYPTOPRO_B, _CRYPTOPRO_C = (Curve(f"GOST2001-CryptoPro-{letter}", 32) for letter in "ABC")
# Several OIDs name the same curve.
CURVES = {
    "1.2.643.2.2.35.0": Curve("GOST2001-test", 32),  # of the examples in the standard
    "1.2.643.2.2.35.1": _CRYPTOPRO_A,
    "1.2.643.2.2.35.2": _CRYPTOPRO_B,
    "1.2.643.2.2.35.3": _CRYPTOPRO_C,
    "1.2.643.2.2.36.0": _CRYPTOPRO_A,  # XchA
    "1.2.643.2.2.36.1": _CRYPTOPRO_C,  # XchB
    "1.2.643.7.1.2.1.1.1": Curve("GOST2012-256-A", 32, cofactor=4),
    "1.2.643.7.1.2.1.1.2": _CRYPTOPRO_A,  # ТК 26 256 B
    "1.2.643.7.1.2.1.1.3": _CRYPTOPRO_B,  # ТК 26 256 C
    "1.2.643.7.1.2.1.1.4": _CRYPTOPRO_C,  # ТК 26 256 D
    "1.2.643.7.1.2.1.2.0": Curve("GOST2012-512-test", 64),  # of the examples in the standard
    "1.2.643.7.1.2.1.2.1": Curve("GOST2012-512-tc26-A", 64),
    "1.2.643.7.1.2.1.2.2": Curve("GOST2012-512-tc26-B", 64),
    "1.2.643.7.1.2.1.2.3": Curve("GOST2012-512-tc26-C", 64, cofactor=4),
}
CURVE_OF_NEW_KEY = {KEY_256: "1.2.643.2.2.35.1", KEY_512: "1.2.643.7.1.2.1.2.1"}


@dataclass(frozen=True)
class BlockCipher:
    """A cipher of GOST R 34.12-2015, as CMS uses it (Р 1323565.1.025-2019)."""

    name: str
    size: int
    section: int  # bytes between two changes of key
    wrap_oid: str


@dataclass(frozen=True)
class Mode:
    """A way to encrypt content."""

    oid: str
    block: BlockCipher | None = None  # None stands for GOST 28147-89
    mac_length: int = 0


MAGMA = BlockCipher("Magma", 8, 8 << 10, "1.2.643.7.1.1.7.1.1")
KUZNYECHIK = BlockCipher("Kuznyechik", 16, 256 << 10, "1.2.643.7.1.1.7.2.1")
BLOCK_CIPHERS = (KUZNYECHIK, MAGMA)
DEFAULT_CIPHER = "gost28147"
CIPHERS = {
    DEFAULT_CIPHER: Mode("1.2.643.2.2.21"),
    "magma": Mode("1.2.643.7.1.1.5.1.1", MAGMA),
    "magma-omac": Mode("1.2.643.7.1.1.5.1.2", MAGMA, MAGMA.size),
    "kuznyechik": Mode("1.2.643.7.1.1.5.2.1", KUZNYECHIK),
    "kuznyechik-omac": Mode("1.2.643.7.1.1.5.2.2", KUZNYECHIK, KUZNYECHIK.size),
}
MODES = {mode.oid: mode for mode in CIPHERS.values()}
