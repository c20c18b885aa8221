"""OCSP (RFC 6960): a CA's signed answer about one certificate."""

import hashlib
import secrets
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta

from signing.encoding import ber, der, values
from signing.errors import SigningError, parsing
from signing.pki import constraints
from signing.pki.certificates import Certificate, parse_certificate
from signing.pki.extensions import ALL_REASONS, read_extensions
from signing.pki.faults import or_else
from signing.pki.paths import issued
from signing.pki.revocation import Revocation, Status
from signing.suites import GOST_256, algorithms

BASIC_ANSWER = "1.3.6.1.5.5.7.48.1.1"
FRESH_WITHOUT_TERM = timedelta(minutes=10)  # for an answer that has no nextUpdate
SHA_1 = "1.3.14.3.2.26"
_NONCE, _OCSP_SIGNING = "1.3.6.1.5.5.7.48.1.2", "1.3.6.1.5.5.7.3.9"
_GOOD, _REVOKED, _ENUMERATED, _EXPLICIT_1 = 0x80, 0xA1, 0x0A, 0xA1
_MOST_CERTIFICATES = 16


@dataclass(frozen=True)
class _Entry:
    digest_oid: str
    issuer_digests: tuple[bytes, bytes]
    serial: int
    status: Status | None  # None if the responder does not know the certificate


class OcspAnswer:
    def __init__(self, encoded: bytes) -> None:
        """`encoded` is a BasicOCSPResponse, or a whole OCSPResponse."""
        with parsing("OCSP answer", "bad_ocsp"):
            self.der = _basic(encoded)
            self.fingerprint = hashlib.sha256(self.der).hexdigest()
            self._signed, self._algorithm, bits, *bag = ber.fields(self.der)
            self._signature = ber.body(bits)[1:]
            _, produced_at, entries, *tail = (each for each in ber.fields(self._signed) if each[0] != der.EXPLICIT_0)
            self.produced_at = values.time(produced_at)
            self._entries = [_entry(each) for each in ber.fields(entries)]
            self.nonce = _extensions(tail[0] if tail else None).get(_NONCE)
            self.certificates: list[Certificate] = []
            for each in ber.fields(ber.body(bag[0]))[:_MOST_CERTIFICATES] if bag else ():
                with suppress(SigningError):  # if it is the responder's, no responder will be found
                    self.certificates.append(parse_certificate(each))

    def status_of(self, certificate: Certificate, issuer: Certificate) -> Status | None:
        """What it says, whoever signed it. `responders` tells whether to believe that."""
        for each in self._entries:
            if each.serial == certificate.serial and or_else(False, _names, each, certificate, issuer):
                status = each.status
                # A responder may forget a revocation once the certificate has expired.
                is_late = status and not status.revocation and status.issued_at > certificate.not_after
                return None if is_late else status
        return None

    def responders(self, issuer: Certificate, known: Sequence[Certificate] = ()) -> Iterator[Certificate]:
        """Who signed it and may speak for `issuer`: that CA, or a responder that it certified for the purpose."""
        for each in dict.fromkeys((*self.certificates, *known, issuer)):
            if (each == issuer or self._is_delegate(each, issuer)) and or_else(False, self._is_signed_by, each):
                yield each

    def _is_delegate(self, responder: Certificate, issuer: Certificate) -> bool:
        is_fit = _OCSP_SIGNING in responder.purposes and responder.may_sign and responder.valid_at(self.produced_at)
        return is_fit and or_else(
            False, lambda: issued(responder.checked(), issuer) and not constraints.violation((responder, issuer))
        )

    def _is_signed_by(self, responder: Certificate) -> bool:
        algorithms.check_signed(responder.public_key_der, self._algorithm, self._signed, self._signature)
        return True


def request_status(certificate: Certificate, issuer: Certificate, ask: Callable[[bytes], bytes]) -> OcspAnswer:
    """A responder's answer about the certificate, signed for its issuer. `ask` posts a query."""
    try:
        return _request(certificate, issuer, ask, SHA_1)  # every responder should know it (RFC 5019)
    except SigningError as error:
        if error.code != "bad_ocsp" or not algorithms.KEY_NAMES.get(issuer.key_algorithm, "").startswith("gost"):
            raise
    return _request(certificate, issuer, ask, GOST_256.digest_oid)


def _request(certificate: Certificate, issuer: Certificate, ask: Callable[[bytes], bytes], oid: str) -> OcspAnswer:
    digests = map(der.octets, _issuer_digests(oid, certificate.issuer_der, issuer))
    identifier = der.sequence(der.sequence(der.oid(oid), der.NULL), *digests, certificate.serial_der)
    nonce = der.octets(secrets.token_bytes(16))
    extensions = der.tagged(0xA2, der.sequence(der.sequence(der.oid(_NONCE), der.octets(nonce))))
    answer = OcspAnswer(ask(der.sequence(der.sequence(der.sequence(der.sequence(identifier)), extensions))))
    if answer.nonce not in (None, nonce):  # an answer made in advance has none, and its dates decide
        raise SigningError("bad_ocsp", "The responder answered another query.")
    if not answer.status_of(certificate, issuer):
        raise SigningError("bad_ocsp", "The responder does not know the certificate.")
    if not any(answer.responders(issuer)):
        raise SigningError("bad_ocsp", "The answer is signed neither by the CA nor by a responder that it certified.")
    return answer


def _basic(encoded: bytes) -> bytes:
    status, *rest = ber.fields(encoded)
    if status[0] != _ENUMERATED:
        return encoded
    if refusal := status[-1]:
        raise SigningError("bad_ocsp", "The responder refused, with the status {status} of RFC 6960.", status=refusal)
    kind, basic = ber.fields(ber.body(rest[0]))
    if values.oid(kind) != BASIC_ANSWER:
        raise ValueError("it is of an unknown type")
    return values.octets(basic)


def _entry(encoded: bytes) -> _Entry:
    identifier, verdict, issued_at, *rest = ber.fields(encoded)
    algorithm, name_digest, key_digest, serial = ber.fields(identifier)
    optional = {each[0]: each for each in rest}
    _extensions(optional.get(_EXPLICIT_1))
    since, term = values.time(issued_at), optional.get(der.EXPLICIT_0)
    until = values.time(ber.body(term)) if term else since + FRESH_WITHOUT_TERM
    revocation = None
    if verdict[0] == _REVOKED:
        at, *reason = ber.fields(verdict)
        revocation = Revocation(values.time(at), reason[0][-1] if reason else None)
    status = Status(since, until, revocation, ALL_REASONS) if verdict[0] in (_GOOD, _REVOKED) else None
    digests = values.octets(name_digest), values.octets(key_digest)
    return _Entry(algorithms.oid_of(algorithm), digests, values.integer(serial), status)


def _extensions(tagged: bytes | None) -> dict[str, bytes]:
    found = read_extensions(tagged and ber.body(tagged))
    for each in found:
        if each.critical and each.oid != _NONCE:
            raise SigningError("bad_ocsp", "The answer needs the unsupported extension {oid}.", oid=each.oid)
    return {each.oid: each.value for each in found}


def _names(entry: _Entry, certificate: Certificate, issuer: Certificate) -> bool:
    spellings = {certificate.issuer_der, issuer.subject_der}
    return any(entry.issuer_digests == _issuer_digests(entry.digest_oid, each, issuer) for each in spellings)


def _issuer_digests(oid: str, name: bytes, issuer: Certificate) -> tuple[bytes, bytes]:
    """They only name the issuer, so SHA-1 will do."""
    key = ber.body(ber.fields(issuer.public_key_der)[1])[1:]
    if oid == SHA_1:
        return hashlib.sha1(name, usedforsecurity=False).digest(), hashlib.sha1(key, usedforsecurity=False).digest()
    return algorithms.digest(oid, name), algorithms.digest(oid, key)
