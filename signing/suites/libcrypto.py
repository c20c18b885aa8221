"""HAZARD: raw calls into the system's libcrypto and its gost engine. Only this file and libgcrypt.py may use ctypes.

Every pointer is owned by one Python object and freed with it; every return code is checked.
The calls release the GIL, so threads hash and encrypt in parallel.
"""

import ctypes
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from ctypes import byref, c_char_p, c_int, c_long, c_size_t, c_uint, c_ulong, c_void_p
from functools import cache
from typing import Any, Self

from signing.encoding import ber, der
from signing.errors import SigningError
from signing.suites.base import MAC_ATTRIBUTE

_LIBRARY_NAMES = ("libcrypto.so.3", "libcrypto.3.dylib")
# Ciphers, digests and key methods. The engine offers GOST ones only, so TLS in this process is unaffected.
_ENGINE_METHODS = 0x0040 | 0x0080 | 0x0200 | 0x0400
_MAX_OUTPUT = 4096  # of a signature or a wrapped key
_KEY_MESH, _PROCESS_UNPROTECTED, _WRAP_CIPHER = 0x20, 0x28, 12  # control codes, from evp.h
_VERSION_STRING = 6

_P = c_void_p
_PROTOTYPES: dict[str, tuple[Any, ...]] = {  # the result's type, then the arguments'
    "ASN1_TYPE_free": (None, _P),
    "BIO_free": (c_int, _P),
    "BIO_new": (_P, _P),
    "BIO_new_mem_buf": (_P, c_char_p, c_int),
    "BIO_read": (c_int, _P, _P, c_int),
    "BIO_s_mem": (_P,),
    "EC_KEY_check_key": (c_int, _P),
    "ENGINE_by_id": (_P, c_char_p),
    "ENGINE_init": (c_int, _P),
    "ENGINE_set_default": (c_int, _P, c_uint),
    "ENGINE_get_cipher": (_P, _P, c_int),
    "ENGINE_get_digest": (_P, _P, c_int),
    "ERR_clear_error": (None,),
    "ERR_peek_last_error": (c_ulong,),
    "ERR_reason_error_string": (c_char_p, c_ulong),
    "EVP_CIPHER_CTX_ctrl": (c_int, _P, c_int, c_int, _P),
    "EVP_CIPHER_CTX_free": (None, _P),
    "EVP_CIPHER_CTX_new": (_P,),
    "EVP_CIPHER_asn1_to_param": (c_int, _P, _P),
    "EVP_CIPHER_param_to_asn1": (c_int, _P, _P),
    "EVP_CipherFinal_ex": (c_int, _P, _P, _P),
    "EVP_CipherInit_ex": (c_int, _P, _P, _P, c_char_p, c_char_p, c_int),
    "EVP_CipherUpdate": (c_int, _P, _P, _P, c_char_p, c_int),
    "EVP_DigestFinal_ex": (c_int, _P, _P, _P),
    "EVP_DigestInit_ex": (c_int, _P, _P, _P),
    "EVP_DigestUpdate": (c_int, _P, c_char_p, c_size_t),
    "EVP_MD_CTX_copy_ex": (c_int, _P, _P),
    "EVP_MD_CTX_free": (None, _P),
    "EVP_MD_CTX_new": (_P,),
    "EVP_PKEY_CTX_ctrl": (c_int, _P, c_int, c_int, c_int, c_int, _P),
    "EVP_PKEY_CTX_ctrl_str": (c_int, _P, c_char_p, c_char_p),
    "EVP_PKEY_CTX_free": (None, _P),
    "EVP_PKEY_CTX_new": (_P, _P, _P),
    "EVP_PKEY_CTX_new_id": (_P, c_int, _P),
    "EVP_PKEY_decrypt": (c_int, _P, _P, _P, c_char_p, c_size_t),
    "EVP_PKEY_decrypt_init": (c_int, _P),
    "EVP_PKEY_encrypt": (c_int, _P, _P, _P, c_char_p, c_size_t),
    "EVP_PKEY_encrypt_init": (c_int, _P),
    "EVP_PKEY_free": (None, _P),
    "EVP_PKEY_get0": (_P, _P),
    "EVP_PKEY_keygen": (c_int, _P, _P),
    "EVP_PKEY_keygen_init": (c_int, _P),
    "EVP_PKEY_sign": (c_int, _P, _P, _P, c_char_p, c_size_t),
    "EVP_PKEY_sign_init": (c_int, _P),
    "EVP_PKEY_verify": (c_int, _P, c_char_p, c_size_t, c_char_p, c_size_t),
    "EVP_PKEY_verify_init": (c_int, _P),
    "EVP_PKEY_parameters_eq": (c_int, _P, _P),
    "EVP_aes_256_cbc": (_P,),
    "OBJ_txt2nid": (c_int, c_char_p),
    "PEM_read_bio_PrivateKey": (_P, _P, _P, _P, c_char_p),
    "PEM_write_bio_PKCS8PrivateKey": (c_int, _P, _P, _P, c_char_p, c_int, _P, _P),
    "OPENSSL_sk_new_null": (_P,),
    "OPENSSL_sk_num": (c_int, _P),
    "OPENSSL_sk_pop_free": (None, _P, _P),
    "OPENSSL_sk_push": (c_int, _P, _P),
    "OPENSSL_sk_value": (_P, _P, c_int),
    "OpenSSL_version": (c_char_p, c_int),
    "PKCS12_free": (None, _P),
    "PKCS12_parse": (c_int, _P, c_char_p, _P, _P, _P),
    "X509_ATTRIBUTE_free": (None, _P),
    "X509_free": (None, _P),
    "d2i_PKCS12": (_P, _P, _P, c_long),
    "d2i_X509_ATTRIBUTE": (_P, _P, _P, c_long),
    "i2d_ASN1_TYPE": (c_int, _P, _P),
    "i2d_X509_ATTRIBUTE": (c_int, _P, _P),
    "i2d_X509_bio": (c_int, _P, _P),
    "d2i_ASN1_TYPE": (_P, _P, _P, c_long),
    "d2i_PUBKEY": (_P, _P, _P, c_long),
    "i2d_PUBKEY_bio": (c_int, _P, _P),
}
_loading = threading.Lock()


def is_installed() -> bool:
    """Loads the library and the engine. Nothing else in this file may be used unless this is true."""
    with _loading:
        return _load() is not None


def version() -> str:
    return str(_library().OpenSSL_version(_VERSION_STRING).decode())


@cache
def _load() -> tuple[ctypes.CDLL, int] | None:
    for name in _LIBRARY_NAMES:
        try:
            lib = ctypes.CDLL(name)
            for symbol, (result, *arguments) in _PROTOTYPES.items():
                function = getattr(lib, symbol)
                function.restype, function.argtypes = result, arguments
        except (OSError, AttributeError):
            continue
        engine = lib.ENGINE_by_id(b"gost")
        ready = engine and lib.ENGINE_init(engine) and lib.ENGINE_set_default(engine, _ENGINE_METHODS)
        lib.ERR_clear_error()
        if ready:
            return lib, engine
    return None


def _loaded() -> tuple[ctypes.CDLL, int]:
    loaded = _load()
    assert loaded  # the caller has asked `is_installed`
    return loaded


def _library() -> ctypes.CDLL:
    return _loaded()[0]


def _engine() -> int:
    return _loaded()[1]


def _try(function: str, *arguments: object) -> int | None:
    """The positive number or the pointer that the function returns, or None if it fails."""
    lib = _library()
    result: int | None = getattr(lib, function)(*arguments)
    lib.ERR_clear_error()  # the queue of errors is per thread, and Python's ssl module reads it too
    return result if result and result > 0 else None


def _call(function: str, *arguments: object) -> int:
    """As `_try`, for a call that has no reason to fail."""
    lib = _library()
    result: int | None = getattr(lib, function)(*arguments)
    if result and result > 0:
        return result
    reason = (lib.ERR_reason_error_string(lib.ERR_peek_last_error()) or b"?").decode()
    lib.ERR_clear_error()
    raise SigningError("crypto_failure", "libcrypto failed in {function}: {reason}.", function=function, reason=reason)


def _nid(name: str) -> int:
    return _call("OBJ_txt2nid", name.encode())


def _source(encoded: bytes) -> tuple[None, object, int]:
    """The arguments of a d2i function."""
    return None, byref(c_char_p(encoded)), len(encoded)


@contextmanager
def _owned(pointer: int, free: Any) -> Iterator[int]:
    try:
        yield pointer
    finally:
        free(pointer)


def _free_with(owner: object, pointer: int, free: Any) -> int:
    # Not at exit: a worker thread may still be inside a call on this pointer.
    weakref.finalize(owner, free, pointer).atexit = False
    return pointer


class Digest:
    def __init__(self, oid: str) -> None:
        self._oid = oid
        self._context = _free_with(self, _call("EVP_MD_CTX_new"), _library().EVP_MD_CTX_free)
        _call("EVP_DigestInit_ex", self._context, _call("ENGINE_get_digest", _engine(), _nid(oid)), _engine())

    def update(self, data: bytes, /) -> None:
        _call("EVP_DigestUpdate", self._context, data, len(data))

    def copy(self) -> Self:
        twin = type(self)(self._oid)
        _call("EVP_MD_CTX_copy_ex", twin._context, self._context)
        return twin

    def digest(self) -> bytes:
        output, length = ctypes.create_string_buffer(64), c_uint()
        _call("EVP_DigestFinal_ex", self._context, output, byref(length))
        return output.raw[: length.value]


class Cipher:
    """A content cipher, set up from the DER parameters of its AlgorithmIdentifier."""

    def __init__(self, oid: str, parameters: bytes, key: bytes, *, encrypt: bool, section: int = 0) -> None:
        lib = _library()
        self._context = context = _free_with(self, _call("EVP_CIPHER_CTX_new"), lib.EVP_CIPHER_CTX_free)
        method = _call("ENGINE_get_cipher", _engine(), _nid(oid))
        _call("EVP_CipherInit_ex", context, method, _engine(), None, None, encrypt)
        with _owned(_call("d2i_ASN1_TYPE", *_source(parameters)), lib.ASN1_TYPE_free) as parsed:
            _call("EVP_CIPHER_asn1_to_param", context, parsed)
            _call("EVP_CipherInit_ex", context, None, None, key, None, encrypt)
            self.parameters = parameters
            if encrypt and section:  # with OMAC the engine draws a seed of its own
                _call("EVP_CIPHER_param_to_asn1", context, parsed)
                self.parameters = _encoded("i2d_ASN1_TYPE", parsed)
        if section:
            # Setting the key resets this to the size for TLS, and the rest would come out wrong with no error.
            _call("EVP_CIPHER_CTX_ctrl", context, _KEY_MESH, section, None)

    def expect_mac(self, mac: bytes) -> None:
        """Makes `finalize` raise unless the content has this MAC."""
        encoded = der.sequence(der.oid(MAC_ATTRIBUTE), der.set_of(der.octets(mac)))
        with _attribute_stack() as stack:
            _call("OPENSSL_sk_push", stack, _call("d2i_X509_ATTRIBUTE", *_source(encoded)))
            _call("EVP_CIPHER_CTX_ctrl", self._context, _PROCESS_UNPROTECTED, 0, stack)

    def mac(self) -> bytes:
        with _attribute_stack() as stack:
            _call("EVP_CIPHER_CTX_ctrl", self._context, _PROCESS_UNPROTECTED, 1, stack)
            attribute = _encoded("i2d_X509_ATTRIBUTE", _call("OPENSSL_sk_value", stack, 0))
        return ber.body(ber.body(ber.fields(attribute)[1]))

    def update(self, data: bytes, /) -> bytes:
        output, length = ctypes.create_string_buffer(len(data) + 32), c_int()
        _call("EVP_CipherUpdate", self._context, output, byref(length), data, len(data))
        return ctypes.string_at(output, length.value)

    def finalize(self) -> bytes:
        output, length = ctypes.create_string_buffer(32), c_int()
        if not _try("EVP_CipherFinal_ex", self._context, output, byref(length)):
            raise SigningError("cannot_decrypt", "The envelope was altered: its MAC does not match.")
        return output.raw[: length.value]


class Key:
    """An EVP_PKEY. Each operation has a context of its own, so threads may share a key."""

    def __init__(self, pointer: int) -> None:
        self._key = _free_with(self, pointer, _library().EVP_PKEY_free)

    @classmethod
    def from_pem(cls, pem: bytes, passphrase: bytes | None) -> Self | None:
        with _owned(_call("BIO_new_mem_buf", pem, len(pem)), _library().BIO_free) as source:
            # Never a null passphrase: libcrypto would prompt on the terminal.
            pointer = _try("PEM_read_bio_PrivateKey", source, None, None, passphrase or b"")
        return cls(pointer) if pointer else None

    @classmethod
    def from_public_der(cls, encoded: bytes) -> Self | None:
        pointer = _try("d2i_PUBKEY", *_source(encoded))
        return cls(pointer) if pointer else None

    @classmethod
    def generate(cls, oid: str, curve_oid: str) -> Self:
        pointer = c_void_p()
        with _owned(_call("EVP_PKEY_CTX_new_id", _nid(oid), _engine()), _library().EVP_PKEY_CTX_free) as context:
            _call("EVP_PKEY_keygen_init", context)
            _call("EVP_PKEY_CTX_ctrl_str", context, b"paramset", curve_oid.encode())
            _call("EVP_PKEY_keygen", context, byref(pointer))
        assert pointer.value
        return cls(pointer.value)

    @classmethod
    def from_pkcs12(cls, data: bytes, passphrase: bytes) -> tuple[Self, list[bytes]] | None:
        """The key and the certificates, its own first."""
        lib, key, own, others = _library(), c_void_p(), c_void_p(), c_void_p()
        if not (parsed := _try("d2i_PKCS12", *_source(data))):
            raise SigningError("bad_key", "The PKCS#12 file is damaged.")
        with _owned(parsed, lib.PKCS12_free):
            _try("PKCS12_parse", parsed, passphrase, byref(key), byref(own), byref(others))
        try:
            found = cls(key.value) if key.value else None
            pointers = [own, *(lib.OPENSSL_sk_value(others, index) for index in range(lib.OPENSSL_sk_num(others)))]
            return (found, [_written("i2d_X509_bio", each) for each in pointers]) if found and own.value else None
        finally:  # both take a null pointer
            lib.X509_free(own)
            lib.OPENSSL_sk_pop_free(others, ctypes.cast(lib.X509_free, _P))

    def private_pem(self, passphrase: bytes = b"") -> bytes:
        cipher = _call("EVP_aes_256_cbc") if passphrase else None
        options = (cipher, passphrase or None, len(passphrase), None, None)
        return _written("PEM_write_bio_PKCS8PrivateKey", self._key, *options)

    def public_der(self) -> bytes:
        return _written("i2d_PUBKEY_bio", self._key)

    def is_in_subgroup(self) -> bool:
        """Only for a GOST key, which the engine keeps as an EC_KEY."""
        return _try("EC_KEY_check_key", _call("EVP_PKEY_get0", self._key)) == 1

    def shares_curve_with(self, other: Self) -> bool:
        return _try("EVP_PKEY_parameters_eq", self._key, other._key) == 1

    def sign_digest(self, digest: bytes) -> bytes:
        return self._transform(_call, "sign", digest)

    def wrap(self, content_key: bytes, cipher: str | None) -> bytes:
        return self._transform(_call, "encrypt", content_key, cipher)

    def unwrap(self, encrypted_key: bytes, cipher: str | None) -> bytes | None:
        return self._transform(_try, "decrypt", encrypted_key, cipher) or None

    def verifies(self, digest: bytes, signature: bytes) -> bool:
        with self._operation("verify") as context:
            return _try("EVP_PKEY_verify", context, signature, len(signature), digest, len(digest)) == 1

    @contextmanager
    def _operation(self, name: str) -> Iterator[int]:
        with _owned(_call("EVP_PKEY_CTX_new", self._key, None), _library().EVP_PKEY_CTX_free) as context:
            _call(f"EVP_PKEY_{name}_init", context)
            yield context

    def _transform(self, run: Callable[..., int | None], name: str, data: bytes, cipher: str | None = None) -> bytes:
        output, length = ctypes.create_string_buffer(_MAX_OUTPUT), c_size_t(_MAX_OUTPUT)
        with self._operation(name) as context:
            if cipher:
                _call("EVP_PKEY_CTX_ctrl", context, -1, -1, _WRAP_CIPHER, _nid(cipher), None)
            is_done = run(f"EVP_PKEY_{name}", context, output, byref(length), data, len(data))
        return output.raw[: length.value] if is_done else b""


def _attribute_stack() -> AbstractContextManager[int]:
    lib = _library()
    free_each = ctypes.cast(lib.X509_ATTRIBUTE_free, _P)
    return _owned(_call("OPENSSL_sk_new_null"), lambda stack: lib.OPENSSL_sk_pop_free(stack, free_each))


def _encoded(i2d: str, pointer: int) -> bytes:
    output = ctypes.create_string_buffer(_call(i2d, pointer, None))
    _call(i2d, pointer, byref(ctypes.cast(output, _P)))
    return output.raw


def _written(write: str, *arguments: object) -> bytes:
    lib, output, result = _library(), ctypes.create_string_buffer(_MAX_OUTPUT), b""
    with _owned(_call("BIO_new", lib.BIO_s_mem()), lib.BIO_free) as sink:
        _call(write, sink, *arguments)
        while (length := lib.BIO_read(sink, output, _MAX_OUTPUT)) > 0:
            result += output.raw[:length]
    return result
