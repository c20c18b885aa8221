"""Time-stamps (RFC 3161): reading a token, judging it, and asking a service for one."""

import secrets
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime

from asn1crypto import tsp

from signing.cms.containers import SIGNED
from signing.cms.signed_data import TIME_STAMP, UNSIGNED_ATTRIBUTES, SignedData
from signing.encoding import ber, der, values
from signing.errors import SigningError, parsing
from signing.pki.certificates import Certificate
from signing.pki.trust import TrustStore, revoked
from signing.pki.verdicts import Proof, renewed
from signing.suites import algorithms

_TST_INFO = "1.2.840.113549.1.9.16.1.4"
_TIME_STAMPING = "1.3.6.1.5.5.7.3.8"
_TRUE = b"\x01\x01\xff"


class Stamp:
    """An intact token: its service says that `digest` existed at `at`. `proof` tells whether to believe that."""

    def __init__(self, token: bytes, known: Iterable[Certificate] = ()) -> None:
        """`known` is searched for the service's certificate, if the token does not carry it."""
        self.token, self.signed = token, SignedData(token)
        content = b"".join(self.signed.container.payload())
        if self.signed.content_type != _TST_INFO:
            raise SigningError("bad_time_stamp", "This is a signature, not a time-stamp.")
        with parsing("time-stamp", "bad_time_stamp"):
            (signer,) = self.signed.signers
            _, _, imprint, _, at, *optional = ber.fields(content)
            algorithm, digest = ber.fields(imprint)
            self.digest_oid, self.digest = algorithms.oid_of(algorithm), values.octets(digest)
            self.at: datetime = values.time(at)
            self.nonce = next((values.integer(each) for each in optional if each[0] == values.INTEGER), None)
        algorithms.hasher(self.digest_oid)  # refuses a digest that can be forged
        self.certificates = self.signed.certificates
        self.service = self.signed.certificate_of(signer, known)
        signer.check(self.service, algorithms.digest(signer.digest_oid, content))
        if _TIME_STAMPING not in self.service.purposes:
            raise SigningError("bad_time_stamp", "«{name}» is not a time-stamp service.", name=self.service.name)

    def covers(self, data: bytes) -> bool:
        return self.digest == algorithms.digest(self.digest_oid, data)

    def proof(self, trust: TrustStore, at: datetime, later: Sequence[Proof] = ()) -> Proof:
        """Raise unless the stamp still proves its time at `at`. `later` are proofs that the stamp itself existed.

        Once the service's certificate has expired, or its key may be stolen, anybody could have made the stamp.
        Then it counts only if one of the later proofs was made before that.
        """
        trust = self.signed.carried.added_to(trust)
        trusted = trust.require(self.service, self.at)
        end = min(each.not_after for each in trusted.path)
        for certificate, revocation in trust.revocations(trusted.path):
            if not revocation.spares_earlier_stamps:
                if not any(each.at < revocation.at for each in later):
                    raise revoked(certificate, revocation)
                end = min(end, revocation.at)
        if (until := renewed(end, later)) < at:
            raise SigningError(
                "proof_lapsed",
                "The proof that the time-stamp of {at} gave has lapsed: the certificate of its service, «{name}», "
                "could be trusted only until {until}, and no later stamp that still counts was made before then.",
                at=self.at,
                name=self.service.name,
                until=until,
            )
        return Proof(self.at, until, trusted.warnings)


def request_stamp(digest_oid: str, digest: bytes, ask: Callable[[bytes], bytes]) -> Stamp:
    """A new stamp over the digest. `ask` posts a query to the service."""
    nonce = secrets.randbits(63)
    imprint = der.sequence(der.sequence(der.oid(digest_oid)), der.octets(digest))
    made = Stamp(_token_in(ask(der.sequence(der.integer(1), imprint, der.integer(nonce), _TRUE))))
    if (made.digest_oid, made.digest) != (digest_oid, digest):
        raise SigningError("bad_time_stamp", "The time-stamp is for another signature or file.")
    if made.nonce != nonce:
        raise SigningError("bad_time_stamp", "The service answered another query.")
    if not made.service.valid_at(made.at):
        raise SigningError("bad_time_stamp", "The certificate of «{name}» is out of date.", name=made.service.name)
    return made


def stamp(signature: bytes, ask: Callable[[bytes], bytes]) -> tuple[bytes, datetime]:
    """Our detached `signature` with a time-stamp added (CAdES-T), and its time. Its other attributes stay."""
    signed = SignedData(signature)
    (signer,) = signed.signers
    digest_oid = signer.digest_oid
    made = request_stamp(digest_oid, algorithms.digest(digest_oid, signer.value), ask)
    added = der.sequence(der.oid(TIME_STAMP), der.set_of(made.token))
    attributes = der.tagged(UNSIGNED_ATTRIBUTES, *sorted([*(each.der for each in signer.attributes), added]))
    body = der.sequence(*signed.container.fields[:-1], der.set_of(der.sequence(*signer.core_fields, attributes)))
    return der.sequence(der.oid(SIGNED), der.tagged(der.EXPLICIT_0, body)), made.at


def _token_in(reply: bytes) -> bytes:
    with parsing("time-stamp reply", "bad_time_stamp"):
        status, *token = ber.fields(reply)
        verdict = tsp.PKIStatusInfo.load(status).native
        if verdict["status"] not in ("granted", "granted_with_mods"):
            words = ", ".join(verdict["status_string"] or verdict["fail_info"] or [verdict["status"]])
            raise SigningError("bad_time_stamp", "The time-stamp service refused: {words}", words=words[:200])
        return token[0]
