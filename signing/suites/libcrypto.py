"""HAZARD: raw calls into the system's libcrypto and its gost engine. Nothing else may use ctypes.

Every pointer is owned by one Python object and freed with it; every return code is checked.
The calls release the GIL, so threads hash and encrypt in parallel.
"""

import ctypes
import threading
import weakref
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from ctypes import byref, c_char_p, c_int, c_long, c_size_t, c_uint, c_ulong, c_void_p
from functools import cache
from typing import Any, Self

from signing.encoding import ber, der
from signing.errors import SigningError

_LIBRARY_NAMES = ("libcrypto.so.3", "libcrypto.3.dylib")
# Ciphers, digests and key methods. The engine offers GOST ones only, so TLS in this process is unaffected.
_ENGINE_METHODS = 0x0040 | 0x0080 | 0x0200 | 0x0400
_MAX_OUTPUT = 4096  # of a signature or a wrapped key
_KEY_MESH, _PROCESS_UNPROTECTED, _WRAP_CIPHER = 0x20, 0x28, 12  # control codes, from evp.h
MAC_ATTRIBUTE = "1.2.643.7.1.0.6.1.1"

_P = c_void_p
_PROTOTYPES: dict[str, tuple[Any, ...]] = {  # the result's type, then the arguments'
    "ASN1_TYPE_free": (None, _P),
    "BIO_free": (c_int, _P),
    "BIO_new": (_P, _P),
    "BIO_new_mem_buf": (_P, c_char_p, c_int),
    "BIO_read": (c_int, _P, _P, c_int),
    "BIO_s_mem": (_P,),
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
    "EVP_CIPHER_CTX_get_key_length": (c_int, _P),
    "EVP_CIPHER_CTX_new": (_P,),
    "EVP_CIPHER_asn1_to_param": (c_int, _P, _P),
    "EVP_CIPHER_param_to_asn1": (c_int, _P, _P),
    "EVP_CipherFinal_ex": (c_int, _P, _P, _P),
    "EVP_CipherInit_ex": (c_int, _P, _P, _P, c_char_p, c_char_p, c_int),
    "EVP_CipherUpdate": (c_int, _P, _P, _P, c_char_p, c_int),
    "EVP_DigestFinal_ex": (c_int, _P, _P, _P),
    "EVP_DigestInit_ex": (c_int, _P, _P, _P),
    "EVP_DigestUpdate": (c_int, _P, c_char_p, c_size_t),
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
    "PKCS12_free": (None, _P),
    "PKCS12_parse": (c_int, _P, c_char_p, _P, _P, _P),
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


def library() -> ctypes.CDLL:
    return _loaded()[0]


def _engine() -> int:
    return _loaded()[1]


def _loaded() -> tuple[ctypes.CDLL, int]:
    with _loading:
        return _load()


@cache
def _load() -> tuple[ctypes.CDLL, int]:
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
    raise SigningError(
        "gost_unavailable",
        "GOST needs OpenSSL 3 with the gost engine, which is not installed. "
        "On Debian or Ubuntu: apt install libengine-gost-openssl.",
    )


def _checked(result: int | None, doing: str, code: str = "crypto_failure") -> int:
    if result is not None and result > 0:
        return result
    lib = library()
    reason = lib.ERR_reason_error_string(lib.ERR_peek_last_error()) or b"no reason given"
    lib.ERR_clear_error()  # the queue is per thread, and Python's ssl module reads it too
    raise SigningError(code, f"libcrypto could not {doing}: {reason.decode()}.")


def _nid(oid: str) -> int:
    return _checked(library().OBJ_txt2nid(oid.encode()), f"recognise {oid}", "unsupported_algorithm")


@contextmanager
def _owned(pointer: int | None, free: Any, doing: str, code: str = "crypto_failure") -> Iterator[int]:
    checked = _checked(pointer, doing, code)
    try:
        yield checked
    finally:
        free(checked)


def _free_with(owner: object, pointer: int, free: Any) -> int:
    # Not at exit: a worker thread may still be inside a call on this pointer.
    weakref.finalize(owner, free, pointer).atexit = False
    return pointer


class Digest:
    def __init__(self, oid: str) -> None:
        self._lib = lib = library()
        self._context = _free_with(self, _checked(lib.EVP_MD_CTX_new(), "allocate"), lib.EVP_MD_CTX_free)
        method = _checked(lib.ENGINE_get_digest(_engine(), _nid(oid)), f"find {oid}", "unsupported_algorithm")
        _checked(lib.EVP_DigestInit_ex(self._context, method, _engine()), "start hashing")

    def update(self, data: bytes, /) -> None:
        _checked(self._lib.EVP_DigestUpdate(self._context, data, len(data)), "hash")

    def digest(self) -> bytes:
        output, length = ctypes.create_string_buffer(64), c_uint()
        _checked(self._lib.EVP_DigestFinal_ex(self._context, output, byref(length)), "finish hashing")
        return output.raw[: length.value]


class Cipher:
    """A content cipher, set up from the DER parameters of its AlgorithmIdentifier."""

    def __init__(self, oid: str, parameters: bytes, key: bytes, *, encrypt: bool, section: int = 0) -> None:
        self._lib = lib = library()
        context = _checked(lib.EVP_CIPHER_CTX_new(), "allocate")
        self._context = _free_with(self, context, lib.EVP_CIPHER_CTX_free)
        method = _checked(lib.ENGINE_get_cipher(_engine(), _nid(oid)), f"find {oid}", "unsupported_algorithm")
        _checked(lib.EVP_CipherInit_ex(context, method, _engine(), None, None, encrypt), "start the cipher")
        parsed = lib.d2i_ASN1_TYPE(None, byref(c_char_p(parameters)), len(parameters))
        with _owned(parsed, lib.ASN1_TYPE_free, "read the cipher's parameters", "malformed"):
            _checked(lib.EVP_CIPHER_asn1_to_param(context, parsed), "set the cipher's parameters", "malformed")
            if len(key) != lib.EVP_CIPHER_CTX_get_key_length(context):
                raise SigningError("cannot_decrypt", "The content key has the wrong length.")
            _checked(lib.EVP_CipherInit_ex(context, None, None, key, None, encrypt), "set the key")
            self.parameters = parameters
            if encrypt and section:  # with OMAC the engine draws a seed of its own
                _checked(lib.EVP_CIPHER_param_to_asn1(context, parsed), "get the cipher's parameters")
                self.parameters = _encoded(lib.i2d_ASN1_TYPE, parsed)
        if section:
            # Setting the key resets this to the size for TLS, and the rest would come out wrong with no error.
            _checked(lib.EVP_CIPHER_CTX_ctrl(context, _KEY_MESH, section, None), "set the section size")

    def expect_mac(self, mac: bytes) -> None:
        """Makes `finalize` raise unless the content has this MAC."""
        lib, encoded = self._lib, der.sequence(der.oid(MAC_ATTRIBUTE), der.set_of(der.octets(mac)))
        with self._attributes() as stack:
            attribute = _checked(lib.d2i_X509_ATTRIBUTE(None, byref(c_char_p(encoded)), len(encoded)), "read the MAC")
            _checked(lib.OPENSSL_sk_push(stack, attribute), "allocate")
            _checked(lib.EVP_CIPHER_CTX_ctrl(self._context, _PROCESS_UNPROTECTED, 0, stack), "set the MAC")

    def mac(self) -> bytes:
        lib = self._lib
        with self._attributes() as stack:
            _checked(lib.EVP_CIPHER_CTX_ctrl(self._context, _PROCESS_UNPROTECTED, 1, stack), "get the MAC")
            attribute = _checked(lib.OPENSSL_sk_value(stack, 0), "get the MAC")
            return ber.body(ber.body(ber.fields(_encoded(lib.i2d_X509_ATTRIBUTE, attribute))[1]))

    def _attributes(self) -> AbstractContextManager[int]:
        lib = self._lib
        free_each = ctypes.cast(lib.X509_ATTRIBUTE_free, _P)
        return _owned(lib.OPENSSL_sk_new_null(), lambda stack: lib.OPENSSL_sk_pop_free(stack, free_each), "allocate")

    def update(self, data: bytes, /) -> bytes:
        output, length = ctypes.create_string_buffer(len(data) + 32), c_int()
        _checked(self._lib.EVP_CipherUpdate(self._context, output, byref(length), data, len(data)), "cipher")
        return ctypes.string_at(output, length.value)

    def finalize(self) -> bytes:
        output, length = ctypes.create_string_buffer(32), c_int()
        if self._lib.EVP_CipherFinal_ex(self._context, output, byref(length)) != 1:
            self._lib.ERR_clear_error()
            raise SigningError("cannot_decrypt", "The envelope was altered: its MAC does not match.")
        return output.raw[: length.value]


class Key:
    """An EVP_PKEY. Each operation has a context of its own, so threads may share a key."""

    def __init__(self, pointer: int) -> None:
        self._lib = library()
        self._key = _free_with(self, pointer, self._lib.EVP_PKEY_free)

    @classmethod
    def from_pem(cls, pem: bytes, passphrase: bytes | None) -> Self | None:
        lib = library()
        with _owned(lib.BIO_new_mem_buf(pem, len(pem)), lib.BIO_free, "allocate") as source:
            # Never a null passphrase: libcrypto would prompt on the terminal.
            pointer = lib.PEM_read_bio_PrivateKey(source, None, None, passphrase or b"")
        lib.ERR_clear_error()
        return cls(pointer) if pointer else None

    @classmethod
    def from_public_der(cls, encoded: bytes) -> Self:
        pointer = library().d2i_PUBKEY(None, byref(c_char_p(encoded)), len(encoded))
        return cls(_checked(pointer, "read the public key", "bad_certificate"))

    @classmethod
    def generate(cls, oid: str, parameter_set: str) -> Self:
        lib, pointer = library(), c_void_p()
        with _owned(lib.EVP_PKEY_CTX_new_id(_nid(oid), _engine()), lib.EVP_PKEY_CTX_free, "allocate") as context:
            _checked(lib.EVP_PKEY_keygen_init(context), "start generating a key")
            _checked(lib.EVP_PKEY_CTX_ctrl_str(context, b"paramset", parameter_set.encode()), "choose the curve")
            _checked(lib.EVP_PKEY_keygen(context, byref(pointer)), "generate a key")
        return cls(_checked(pointer.value, "generate a key"))

    @classmethod
    def from_pkcs12(cls, data: bytes, passphrase: bytes) -> tuple[Self, list[bytes]] | None:
        """The key and the certificates, its own first."""
        lib, key, own, others = library(), c_void_p(), c_void_p(), c_void_p()
        parsed = lib.d2i_PKCS12(None, byref(c_char_p(data)), len(data))
        with _owned(parsed, lib.PKCS12_free, "read the PKCS#12 file", "bad_key"):
            lib.PKCS12_parse(parsed, passphrase, byref(key), byref(own), byref(others))
        lib.ERR_clear_error()
        try:
            found = cls(key.value) if key.value else None
            pointers = [own, *(lib.OPENSSL_sk_value(others, index) for index in range(lib.OPENSSL_sk_num(others)))]
            return (found, [_written(lib.i2d_X509_bio, each) for each in pointers]) if found and own.value else None
        finally:  # both take a null pointer
            lib.X509_free(own)
            lib.OPENSSL_sk_pop_free(others, ctypes.cast(lib.X509_free, _P))

    def private_pem(self, passphrase: bytes = b"") -> bytes:
        cipher = self._lib.EVP_aes_256_cbc() if passphrase else None
        write = self._lib.PEM_write_bio_PKCS8PrivateKey
        return _written(write, self._key, cipher, passphrase or None, len(passphrase), None, None)

    def public_der(self) -> bytes:
        return _written(self._lib.i2d_PUBKEY_bio, self._key)

    def shares_curve_with(self, other: Self) -> bool:
        result: int = self._lib.EVP_PKEY_parameters_eq(self._key, other._key)
        self._lib.ERR_clear_error()
        return result == 1

    def sign_digest(self, digest: bytes) -> bytes:
        return self._transform("sign", digest)

    def wrap(self, content_key: bytes, cipher: str | None) -> bytes:
        return self._transform("encrypt", content_key, cipher=cipher)

    def unwrap(self, encrypted_key: bytes, cipher: str | None) -> bytes:
        return self._transform("decrypt", encrypted_key, "cannot_decrypt", cipher)

    def verifies(self, digest: bytes, signature: bytes) -> bool:
        with self._operation("verify") as context:
            result: int = self._lib.EVP_PKEY_verify(context, signature, len(signature), digest, len(digest))
        self._lib.ERR_clear_error()
        return result == 1

    @contextmanager
    def _operation(self, name: str) -> Iterator[int]:
        lib = self._lib
        with _owned(lib.EVP_PKEY_CTX_new(self._key, None), lib.EVP_PKEY_CTX_free, "allocate") as context:
            _checked(getattr(lib, f"EVP_PKEY_{name}_init")(context), f"start to {name}")
            yield context

    def _transform(self, name: str, data: bytes, code: str = "crypto_failure", cipher: str | None = None) -> bytes:
        output, length = ctypes.create_string_buffer(_MAX_OUTPUT), c_size_t(_MAX_OUTPUT)
        with self._operation(name) as context:
            if cipher:
                _checked(self._lib.EVP_PKEY_CTX_ctrl(context, -1, -1, _WRAP_CIPHER, _nid(cipher), None), "set a cipher")
            run = getattr(self._lib, f"EVP_PKEY_{name}")
            _checked(run(context, output, byref(length), data, len(data)), name, code)
        return output.raw[: length.value]


def _encoded(i2d: Any, pointer: int) -> bytes:
    output = ctypes.create_string_buffer(_checked(i2d(pointer, None), "encode"))
    _checked(i2d(pointer, byref(ctypes.cast(output, _P))), "encode")
    return output.raw


def _written(write: Any, *arguments: object) -> bytes:
    lib, output, result = library(), ctypes.create_string_buffer(_MAX_OUTPUT), b""
    with _owned(lib.BIO_new(lib.BIO_s_mem()), lib.BIO_free, "allocate") as sink:
        _checked(write(sink, *arguments), "encode")
        while (length := lib.BIO_read(sink, output, _MAX_OUTPUT)) > 0:
            result += output.raw[:length]
    return result
