"""The ASN.1 of GOST public keys, wrapped keys and cipher parameters (RFC 4490, 4491 and 9215).

Both libraries can abort the process on a field of the wrong length, so all outside input is checked here first.
A reader raises ValueError on damage, and its caller says what was being read by `with reading(...)`.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from asn1crypto import core

from signing.encoding import ber, der
from signing.errors import SigningError, parsing
from signing.suites.base import key_agreement_refused
from signing.suites.gost.parameters import BLOCK_CIPHERS, CURVES, SBOXES, SIZE_OF_KEY, WRAP_SBOXES, BlockCipher, Curve

CONTENT_KEY_SIZE = 32
_BIT_STRING = 0x03
Point = tuple[int, int]


@dataclass(frozen=True)
class PublicKeyInfo:
    algorithm: bytes  # the AlgorithmIdentifier in DER, which names the curve
    curve: Curve
    point: Point

    @property
    def der(self) -> bytes:
        bits = der.tagged(_BIT_STRING, b"\0", der.octets(point_bytes(self.point, self.curve)))
        return der.sequence(self.algorithm, bits)


@dataclass(frozen=True)
class WrappedKey:
    """A content key, encrypted under a secret that the sender's one-off key shares with the recipient's key."""

    der: bytes
    sender: PublicKeyInfo
    ukm: bytes  # random bytes that go into the shared secret
    encrypted: bytes  # the key, followed by its MAC
    block: BlockCipher | None = None  # None stands for GOST 28147-89
    sbox: str = ""  # only GOST 28147-89 has a choice of S-box


@contextmanager
def reading(what: str, code: str) -> Iterator[None]:
    """As `parsing`, but broken ASN.1 gets `code` too."""
    with parsing(what, code):
        try:
            yield
        except SigningError as error:
            if error.code != "malformed":
                raise
            raise SigningError(code, error.template, **error.values) from error


def dotted(encoded: bytes) -> str:
    return str(core.ObjectIdentifier.load(encoded).dotted)


def point_bytes(point: Point, curve: Curve) -> bytes:
    return b"".join(coordinate.to_bytes(curve.size, "little") for coordinate in point)


def read_curve(algorithm: bytes) -> Curve:
    """The curve that a key's AlgorithmIdentifier names."""
    kind, parameters = ber.fields(algorithm)
    if (size := SIZE_OF_KEY.get(dotted(kind))) is None:
        raise ValueError("it is not a GOST key")
    if (curve := CURVES.get(oid := dotted(ber.fields(parameters)[0]))) is None:
        raise SigningError("unsupported_algorithm", "The key is on the curve {oid}, which is not supported.", oid=oid)
    if curve.size != size:
        raise ValueError("its curve is of another size")
    return curve


def read_public_key(encoded: bytes) -> PublicKeyInfo:
    algorithm, bits = ber.fields(encoded)
    curve = read_curve(algorithm)
    if bits[0] != _BIT_STRING or ber.body(bits)[0] != 0:
        raise ValueError("its point is not a string of whole bytes")
    point = _octets(ber.body(bits)[1:], 2 * curve.size)
    x, y = (int.from_bytes(half, "little") for half in (point[: curve.size], point[curve.size :]))
    return PublicKeyInfo(algorithm, curve, (x, y))


def read_wrapped_key(encoded: bytes, algorithm: bytes) -> WrappedKey:
    oid = dotted(ber.fields(algorithm)[0])
    if block := next((each for each in BLOCK_CIPHERS if each.wrap_oid == oid), None):
        key, sender, ukm = ber.fields(encoded)
        encrypted = _octets(key, CONTENT_KEY_SIZE + block.size)
        return WrappedKey(encoded, read_public_key(sender), _octets(ukm, 32), encrypted, block)
    (key, mac), (sbox, *senders, ukm) = map(ber.fields, ber.fields(encoded))
    if not senders:
        raise key_agreement_refused()
    (sender,) = senders
    sender_key = read_public_key(der.sequence(ber.body(sender)))
    encrypted = _octets(key, CONTENT_KEY_SIZE) + _octets(mac, 4)
    return WrappedKey(encoded, sender_key, _octets(ukm, 8), encrypted, sbox=_sbox(sbox, WRAP_SBOXES))


def write_wrapped_key(sender: PublicKeyInfo, ukm: bytes, encrypted: bytes, sbox: str) -> bytes:
    """A key that was wrapped with GOST 28147-89."""
    key, mac = encrypted[:CONTENT_KEY_SIZE], encrypted[CONTENT_KEY_SIZE:]
    agreement = der.tagged(
        der.EXPLICIT_0, der.oid(sbox), der.tagged(der.EXPLICIT_0, ber.body(sender.der)), der.octets(ukm)
    )
    return der.sequence(der.sequence(der.octets(key), der.octets(mac)), agreement)


@dataclass(frozen=True)
class CipherParameters:
    iv: bytes  # for Kuznyechik and Magma, it also holds the seed of the OMAC key
    sbox: str = ""

    @property
    def der(self) -> bytes:
        return der.sequence(der.octets(self.iv), der.oid(self.sbox) if self.sbox else b"")


def iv_size(block: BlockCipher | None) -> int:
    return 8 + block.size // 2 if block else 8


def read_cipher_parameters(encoded: bytes, block: BlockCipher | None) -> CipherParameters:
    iv, *rest = ber.fields(encoded)
    parameters = CipherParameters(_octets(iv, iv_size(block)), "" if block else _sbox(rest[0], SBOXES))
    if parameters.der != encoded:
        raise ValueError("the cipher's parameters are damaged")
    return parameters


def _octets(field: bytes, length: int) -> bytes:
    if field[0] != der.OCTET_STRING or len(content := ber.body(field)) != length:
        raise ValueError("a field has the wrong length")
    return content


def _sbox(field: bytes, known: tuple[str, ...]) -> str:
    if (oid := dotted(field)) not in known:
        raise SigningError(
            "unsupported_algorithm", "GOST 28147-89 is used with the S-box {oid}, which is not supported.", oid=oid
        )
    return oid
