"""Keys that stay on a PKCS#11 token, named by an RFC 7512 address."""

import threading
from collections.abc import Callable
from typing import Any
from urllib.parse import unquote, unquote_to_bytes

from signing.encoding import der
from signing.errors import SigningError
from signing.keys.identity import Identity, proven_identity
from signing.pki.certificates import Certificate
from signing.suites import GOST_256, RSA, Suite, algorithms, suite_for

SCHEME = "pkcs11:"
_EXAMPLE = "pkcs11:token=LABEL;object=KEY?module-path=/usr/lib/vendor-pkcs11.so"
_MECHANISMS = {RSA: "RSA_PKCS", GOST_256: "GOSTR3410"}  # raw signatures over a digest
_sessions: dict[tuple[str, ...], Any] = {}  # a process logs in to a token once
_lock = threading.Lock()  # a PKCS#11 session does one thing at a time


def load_token_identity(certificate: Certificate, address: str, pin: bytes | None) -> Identity:
    if not pin:
        raise SigningError("passphrase_required", "The token needs its PIN.")
    key = _TokenKey(suite_for(certificate), _parse(address), pin.decode(errors="replace"))
    key.connect()
    return proven_identity(certificate, key)


class _TokenKey:
    def __init__(self, suite: Suite, address: dict[str, str], pin: str) -> None:
        try:
            import pkcs11
        except ImportError:
            raise SigningError("token_unavailable", "Tokens need the package's extra `pkcs11`.") from None
        if suite not in _MECHANISMS:
            raise SigningError("unsupported_algorithm", "A key on a token must be RSA or 256-bit GOST.")
        self._pkcs11, self._mechanism = pkcs11, pkcs11.Mechanism[_MECHANISMS[suite]]
        self._suite, self._address, self._pin = suite, address, pin
        self._place = tuple(unquote(address.get(name, "")) for name in ("module-path", "token", "serial"))
        self._key: Any = None
        self._wrong_pin: SigningError | None = None

    def connect(self) -> None:
        self._use(lambda key: b"")

    def sign_digest(self, digest: bytes) -> bytes:
        if self._suite is RSA:
            digest = der.sequence(der.sequence(der.oid(RSA.digest_oid), der.NULL), der.octets(digest))
        return self._use(lambda key: key.sign(digest, mechanism=self._mechanism))

    def unwrap(self, encrypted_key: bytes, algorithm: bytes) -> bytes:
        if algorithms.oid_of(algorithm) != RSA.key_oid:
            raise SigningError("unsupported_algorithm", "A key on a token opens only RSA PKCS#1 v1.5 envelopes.")
        return self._use(lambda key: key.decrypt(encrypted_key, mechanism=self._mechanism))

    def _use(self, operation: Callable[[Any], bytes]) -> bytes:
        errors = self._pkcs11.exceptions
        with _lock:
            if self._wrong_pin:  # asking again would lock the token
                raise self._wrong_pin
            try:
                self._key = self._key or self._find()
                return bytes(operation(self._key))
            except (errors.PinIncorrect, errors.PinLocked, errors.PinLenRange, errors.PinInvalid):
                self._wrong_pin = SigningError("wrong_pin", "The token refused the PIN. It is not tried again.")
                raise self._wrong_pin from None
            except (errors.PKCS11Error, RuntimeError, AttributeError, ValueError) as error:
                self._key = None  # the token may be plugged in again
                _sessions.pop(self._place, None)
                cause = f"{type(error).__name__} {error}".strip()
                raise SigningError("token_unavailable", "The token cannot be used: {cause}.", cause=cause) from None

    def _find(self) -> Any:
        pkcs11, (module, label, serial) = self._pkcs11, self._place
        if self._place not in _sessions:
            token = pkcs11.lib(module).get_token(token_label=label or None, token_serial=serial.encode() or None)
            try:
                _sessions[self._place] = token.open(user_pin=self._pin)
            except pkcs11.exceptions.UserAlreadyLoggedIn:
                _sessions[self._place] = token.open()
        name, number = self._address.get("object"), self._address.get("id")
        return _sessions[self._place].get_key(
            pkcs11.ObjectClass.PRIVATE_KEY, label=name and unquote(name), id=number and unquote_to_bytes(number)
        )


def _parse(address: str) -> dict[str, str]:
    path, _, query = address.removeprefix(SCHEME).partition("?")
    attributes = dict(each.partition("=")[::2] for each in (*path.split(";"), *query.split("&")))
    if "pin-value" in attributes:
        raise SigningError("bad_key", "The address is stored, so it must not hold the PIN.")
    if not attributes.get("module-path") or not attributes.keys() & {"object", "id"}:
        raise SigningError("bad_key", "A token's key is named like this: {example}", example=_EXAMPLE)
    return attributes
