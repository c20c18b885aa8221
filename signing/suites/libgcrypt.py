"""HAZARD: raw calls into the system's libgcrypt. Only this file and libcrypto.py may use ctypes.

Every pointer is freed by the object or the block that made it, and every return code is checked. libgcrypt aborts
the process on some misuse, so `Curve.multiply` must only get points that `Curve.contains` has passed.

Hashing and encrypting release the GIL, so threads do them in parallel. All other calls keep it. Those may take
one of libgcrypt's locks, and a process that forked meanwhile would find that lock taken for ever.
"""

import copy
import ctypes
import weakref
from contextlib import ExitStack
from ctypes import byref, c_char_p, c_int, c_size_t, c_uint, c_ulong, c_void_p
from functools import cache
from types import SimpleNamespace
from typing import Any, Literal, Self

from signing.errors import SigningError

_LIBRARY_NAME = "libgcrypt.so.20"
_OLDEST_VERSION = b"1.9.0"  # the first with key meshing, the MAC of GOST 28147-89 and all the curves
# From gcrypt.h and gpg-error.h.
_TEST_ALGO, _DISABLE_SECMEM, _FINISH_INIT, _IS_INIT_FINISHED, _PREFER_RNG, _SET_SBOX = 8, 37, 38, 39, 65, 73
_SYSTEM_RNG, _UNSIGNED, _SECURE, _HMAC, _IMIT, _PBKDF2, _BAD_SIGNATURE = 3, 5, 1, 2, 1, 34, 8
_MODES = {"ecb": 1, "cfb": 2, "cbc": 3}
_MAX_NUMBER = 128  # bytes

_P, _ERROR = c_void_p, c_uint
_PROTOTYPES: dict[str, tuple[Any, ...]] = {  # the result's type, then the arguments'
    "check_version": (c_char_p, c_char_p),
    "control": (_ERROR, c_int),
    "strerror": (c_char_p, _ERROR),
    "md_map_name": (c_int, c_char_p),
    "md_algo_info": (_ERROR, c_int, c_int, _P, _P),
    "md_get_algo_dlen": (c_uint, c_int),
    "md_open": (_ERROR, _P, c_int, c_uint),
    "md_copy": (_ERROR, _P, _P),
    "md_setkey": (_ERROR, _P, c_char_p, c_size_t),
    "md_write": (None, _P, c_char_p, c_size_t),
    "md_read": (_P, _P, c_int),
    "md_close": (None, _P),
    "kdf_derive": (_ERROR, c_char_p, c_size_t, c_int, c_int, c_char_p, c_size_t, c_ulong, c_size_t, _P),
    "cipher_map_name": (c_int, c_char_p),
    "cipher_open": (_ERROR, _P, c_int, c_int, c_uint),
    "cipher_ctl": (_ERROR, _P, c_int, c_char_p, c_size_t),
    "cipher_setkey": (_ERROR, _P, c_char_p, c_size_t),
    "cipher_setiv": (_ERROR, _P, c_char_p, c_size_t),
    "cipher_encrypt": (_ERROR, _P, _P, c_size_t, c_char_p, c_size_t),
    "cipher_decrypt": (_ERROR, _P, _P, c_size_t, c_char_p, c_size_t),
    "cipher_close": (None, _P),
    "mac_open": (_ERROR, _P, c_int, c_uint, _P),
    "mac_ctl": (_ERROR, _P, c_int, c_char_p, c_size_t),
    "mac_setkey": (_ERROR, _P, c_char_p, c_size_t),
    "mac_setiv": (_ERROR, _P, c_char_p, c_size_t),
    "mac_write": (_ERROR, _P, c_char_p, c_size_t),
    "mac_read": (_ERROR, _P, _P, _P),
    "mac_close": (None, _P),
    "sexp_new": (_ERROR, _P, c_char_p, c_size_t, c_int),
    "sexp_find_token": (_P, _P, c_char_p, c_size_t),
    "sexp_nth_mpi": (_P, _P, c_int, c_int),
    "sexp_release": (None, _P),
    "pk_sign": (_ERROR, _P, _P, _P),
    "pk_verify": (_ERROR, _P, _P, _P),
    "mpi_scan": (_ERROR, _P, c_int, c_char_p, c_size_t, _P),
    "mpi_print": (_ERROR, c_int, _P, c_size_t, _P, _P),
    "mpi_set_flag": (None, _P, c_int),
    "mpi_release": (None, _P),
    "mpi_point_new": (_P, c_uint),
    "mpi_point_set": (_P, _P, _P, _P, _P),
    "mpi_point_release": (None, _P),
    "mpi_ec_new": (_ERROR, _P, _P, c_char_p),
    "mpi_ec_get_mpi": (_P, c_char_p, _P, c_int),
    "mpi_ec_curve_point": (c_int, _P, _P),
    "mpi_ec_mul": (None, _P, _P, _P, _P),
    "mpi_ec_get_affine": (c_int, _P, _P, _P, _P),
    "ctx_release": (None, _P),
}
_WITHOUT_GIL = {"md_write", "cipher_encrypt", "cipher_decrypt"}
Point = tuple[int, int]


@cache
def version() -> str | None:
    """None if there is no libgcrypt that can do GOST."""
    try:
        lib = _library()
    except (OSError, AttributeError):
        return None
    is_ours_to_set_up = not lib.control(_IS_INIT_FINISHED)
    if is_ours_to_set_up:
        lib.control(_PREFER_RNG, c_int(_SYSTEM_RNG))  # the kernel's generator has no state for a fork to copy
    if not (found := lib.check_version(_OLDEST_VERSION)):
        return None
    if is_ours_to_set_up:
        # Its pool of locked memory is small, and it aborts when that is full. Python holds the keys anyway.
        lib.control(_DISABLE_SECMEM, c_int(0))
        lib.control(_FINISH_INIT, c_int(0))
    is_forbidden = lib.md_algo_info(lib.md_map_name(b"STRIBOG256"), _TEST_ALGO, None, None)  # as in FIPS mode
    return None if is_forbidden else str(found.decode())


@cache
def _library() -> SimpleNamespace:
    """The functions, without their prefix `gcry_`."""
    with_gil, without_gil, functions = ctypes.PyDLL(_LIBRARY_NAME), ctypes.CDLL(_LIBRARY_NAME), {}
    for symbol, (result, *arguments) in _PROTOTYPES.items():
        functions[symbol] = function = getattr(without_gil if symbol in _WITHOUT_GIL else with_gil, f"gcry_{symbol}")
        function.restype, function.argtypes = result, arguments
    return SimpleNamespace(**functions)


def _check(error: int) -> None:
    if error:
        reason = _library().strerror(error).decode(errors="replace")
        raise SigningError("crypto_failure", "libgcrypt failed: {reason}.", reason=reason)


def _made(make: Any, *arguments: object) -> c_void_p:
    """Calls a function whose first argument receives a new pointer."""
    _check(make(byref(pointer := c_void_p()), *arguments))
    return pointer


def _free_with(owner: object, pointer: c_void_p, free: Any) -> c_void_p:
    # Not at exit: a worker thread may still be inside a call on this pointer.
    weakref.finalize(owner, free, pointer).atexit = False
    return pointer


class Digest:
    """A hash, by libgcrypt's name for it. With a key, its HMAC."""

    def __init__(self, name: str, key: bytes | None = None) -> None:
        self._lib = lib = _library()
        self._algorithm = lib.md_map_name(name.encode())
        handle = _made(lib.md_open, self._algorithm, 0 if key is None else _HMAC)
        self._handle = _free_with(self, handle, lib.md_close)
        if key is not None:
            _check(lib.md_setkey(handle, key, len(key)))

    def update(self, data: bytes, /) -> None:
        self._lib.md_write(self._handle, data, len(data))

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin._handle = _free_with(twin, _made(self._lib.md_copy, self._handle), self._lib.md_close)
        return twin

    def digest(self) -> bytes:
        lib = self._lib
        return ctypes.string_at(lib.md_read(self._handle, self._algorithm), lib.md_get_algo_dlen(self._algorithm))


def pbkdf2(digest_name: str, passphrase: bytes, salt: bytes, iterations: int, length: int) -> bytes:
    lib, output = _library(), ctypes.create_string_buffer(length)
    digest = lib.md_map_name(digest_name.encode())
    _check(lib.kdf_derive(passphrase, len(passphrase), _PBKDF2, digest, salt, len(salt), iterations, length, output))
    return output.raw


class Cipher:
    """A cipher, by libgcrypt's name for it. It adds no padding, so only CFB takes pieces of any length."""

    def __init__(
        self,
        name: str,
        mode: Literal["ecb", "cfb", "cbc"],
        key: bytes,
        *,
        encrypt: bool,
        iv: bytes = b"",
        sbox: str = "",
    ) -> None:
        lib = _library()
        handle = _made(lib.cipher_open, lib.cipher_map_name(name.encode()), _MODES[mode], 0)
        self._handle = _free_with(self, handle, lib.cipher_close)
        self._run = lib.cipher_encrypt if encrypt else lib.cipher_decrypt
        if sbox:
            _check(lib.cipher_ctl(handle, _SET_SBOX, sbox.encode(), 0))
        _check(lib.cipher_setkey(handle, key, len(key)))
        if iv:
            _check(lib.cipher_setiv(handle, iv, len(iv)))

    def update(self, data: bytes, /) -> bytes:
        output = ctypes.create_string_buffer(len(data))
        _check(self._run(self._handle, output, len(data), data, len(data)))
        return output.raw

    def finalize(self) -> bytes:
        return b""


def gost28147_mac(key: bytes, iv: bytes, sbox: str, data: bytes) -> bytes:
    """The four-byte имитовставка."""
    lib, output = _library(), ctypes.create_string_buffer(4)
    handle = _made(lib.mac_open, _IMIT, 0, None)
    try:
        _check(lib.mac_ctl(handle, _SET_SBOX, sbox.encode(), 0))
        _check(lib.mac_setkey(handle, key, len(key)))
        _check(lib.mac_setiv(handle, iv, len(iv)))
        _check(lib.mac_write(handle, data, len(data)))
        _check(lib.mac_read(handle, output, byref(c_size_t(len(output)))))
    finally:
        lib.mac_close(handle)
    return output.raw


class _Scratch(ExitStack):
    """The pointers of one operation. All are freed when its block ends."""

    def __init__(self) -> None:
        super().__init__()
        self.lib = _library()

    def own(self, pointer: Any, free: Any) -> Any:
        if not pointer:
            raise SigningError("crypto_failure", "libgcrypt gave no answer.")
        self.callback(free, pointer)
        return pointer

    def number(self, value: int) -> Any:
        digits = _big_endian(value)
        return self.own(_made(self.lib.mpi_scan, _UNSIGNED, digits, len(digits), None), self.lib.mpi_release)

    def value_of(self, number: Any) -> int:
        output, length = ctypes.create_string_buffer(_MAX_NUMBER), c_size_t()
        _check(self.lib.mpi_print(_UNSIGNED, output, _MAX_NUMBER, byref(length), number))
        return int.from_bytes(output.raw[: length.value])

    def point(self, point: Point) -> Any:
        made = self.own(self.lib.mpi_point_new(0), self.lib.mpi_point_release)
        return self.lib.mpi_point_set(made, *map(self.number, (*point, 1)))

    def curve(self, name: str) -> Any:
        return self.own(_made(self.lib.mpi_ec_new, None, name.encode()), self.lib.ctx_release)

    def expression(self, *members: object) -> Any:
        encoded = _canonical(members)
        return self.own(_made(self.lib.sexp_new, encoded, len(encoded), 0), self.lib.sexp_release)

    def member(self, expression: Any, name: bytes) -> int:
        found = self.own(self.lib.sexp_find_token(expression, name, len(name)), self.lib.sexp_release)
        return self.value_of(self.own(self.lib.sexp_nth_mpi(found, 1, _UNSIGNED), self.lib.mpi_release))


class Curve:
    """A named curve. It holds only numbers, so threads may share it."""

    def __init__(self, name: str) -> None:
        self._name = name
        with _Scratch() as scratch:
            lib, curve = scratch.lib, scratch.curve(name)
            numbers = (lib.mpi_ec_get_mpi(each, curve, 1) for each in (b"p", b"n", b"g.x", b"g.y"))
            self._prime, self.order, x, y = (scratch.value_of(scratch.own(each, lib.mpi_release)) for each in numbers)
        self.base = x, y

    def contains(self, point: Point) -> bool:
        with _Scratch() as scratch:
            is_reduced = max(point) < self._prime
            return is_reduced and bool(scratch.lib.mpi_ec_curve_point(scratch.point(point), scratch.curve(self._name)))

    def multiply(self, factor: int, point: Point, *, secret: bool) -> Point | None:
        """None stands for the point at infinity."""
        with _Scratch() as scratch:
            lib, curve = scratch.lib, scratch.curve(self._name)
            number, product, x, y = scratch.number(factor), scratch.point((0, 0)), scratch.number(0), scratch.number(0)
            if secret:  # this flag makes libgcrypt do the same steps for every bit of the number
                lib.mpi_set_flag(number, _SECURE)
            lib.mpi_ec_mul(product, number, scratch.point(point), curve)
            return None if lib.mpi_ec_get_affine(x, y, product, curve) else (scratch.value_of(x), scratch.value_of(y))

    def sign(self, secret: int, digest: int) -> tuple[int, int]:
        """r and s of GOST R 34.10."""
        with _Scratch() as scratch:
            lib = scratch.lib
            key = scratch.expression("private-key", ("ecc", ("curve", self._name), ("d", secret)))
            data = scratch.expression("data", ("flags", "gost"), ("value", digest))
            signature = scratch.own(_made(lib.pk_sign, data, key), lib.sexp_release)
            return scratch.member(signature, b"r"), scratch.member(signature, b"s")

    def verifies(self, point: Point, digest: int, r: int, s: int) -> bool:
        size = (self._prime.bit_length() + 7) // 8
        encoded = b"\x04" + b"".join(each.to_bytes(size) for each in point)
        with _Scratch() as scratch:
            error = scratch.lib.pk_verify(
                scratch.expression("sig-val", ("gost", ("r", r), ("s", s))),
                scratch.expression("data", ("flags", "gost"), ("value", digest)),
                scratch.expression("public-key", ("ecc", ("curve", self._name), ("q", encoded))),
            )
        if error & 0xFFFF == _BAD_SIGNATURE:
            return False
        _check(error)  # any other error is ours, and says nothing of the signature
        return True


def _big_endian(value: int) -> bytes:
    """Never empty, and with the top bit clear, so that it cannot be read as negative."""
    return value.to_bytes(value.bit_length() // 8 + 1)


def _canonical(value: object) -> bytes:
    """An S-expression in the form in which each atom follows its length."""
    if isinstance(value, tuple):
        return b"(" + b"".join(map(_canonical, value)) + b")"
    atom = _big_endian(value) if isinstance(value, int) else value if isinstance(value, bytes) else str(value).encode()
    return b"%d:%b" % (len(atom), atom)
