"""Time-stamps over signatures (RFC 3161): what turns CAdES-BES into CAdES-T."""

import secrets
from collections.abc import Callable
from datetime import datetime

from asn1crypto import tsp

from signing.cms.containers import SIGNED
from signing.cms.signed_data import TIME_STAMP, UNSIGNED_ATTRIBUTES, SignedData, SignerInfo
from signing.encoding import ber, der
from signing.errors import SigningError, parsing
from signing.pki.trust import TrustStore
from signing.suites import algorithms

_TST_INFO = "1.2.840.113549.1.9.16.1.4"
_TIME_STAMPING = "1.3.6.1.5.5.7.3.8"
_TRUE = b"\x01\x01\xff"


class Stamp:
    """A token that is intact and covers one signature."""

    def __init__(self, token: bytes, signer: SignerInfo, trust: TrustStore | None = None) -> None:
        self._signed = signed = SignedData(token)
        content = b"".join(signed.container.payload())
        with parsing("time-stamp"):
            (service,) = signed.signers
            info = tsp.TSTInfo.load(content)
            imprint = info["message_imprint"]
            expected = algorithms.digest(imprint["hash_algorithm"]["algorithm"].dotted, signer.value)
            covers = signed.content_type == _TST_INFO and imprint["hashed_message"].native == expected
            self.at: datetime = info["gen_time"].native
            self.nonce: int | None = info["nonce"].native
        if not (covers and isinstance(self.at, datetime) and self.at.tzinfo):
            raise SigningError("bad_time_stamp", "The time-stamp is for another signature.")
        self.service = signed.certificate_of(service, trust.authorities if trust else ())
        service.check(self.service, algorithms.digest(service.digest_oid, content))
        if _TIME_STAMPING not in self.service.purposes:
            raise SigningError("bad_time_stamp", f"«{self.service.name}» is not a time-stamp service.")

    def require_trusted(self, trust: TrustStore) -> None:
        path = trust.require(self.service, self.at, self._signed.certificates).path
        # Whoever stole the service's key can stamp any date, so a later revocation counts too.
        for certificate, _ in trust.revocations(path):
            raise SigningError("revoked", f"The certificate of «{certificate.name}» was revoked.")


def stamp(signature: bytes, ask: Callable[[bytes], bytes]) -> tuple[bytes, datetime]:
    """Our detached `signature` with a time-stamp added, and its time. `ask` posts a query to the service."""
    signed = SignedData(signature)
    (signer,) = signed.signers
    nonce = secrets.randbits(63)
    imprint = der.sequence(
        der.sequence(der.oid(signer.digest_oid)), der.octets(algorithms.digest(signer.digest_oid, signer.value))
    )
    token = _token_in(ask(der.sequence(der.integer(1), imprint, der.integer(nonce), _TRUE)))
    checked = Stamp(token, signer)
    if checked.nonce != nonce:
        raise SigningError("bad_time_stamp", "The service answered another query.")
    if not checked.service.valid_at(checked.at):
        raise SigningError("bad_time_stamp", f"The certificate of «{checked.service.name}» is out of date.")
    attribute = der.tagged(UNSIGNED_ATTRIBUTES, der.sequence(der.oid(TIME_STAMP), der.set_of(token)))
    info = der.sequence(*(each for each in signer.fields if each[0] != UNSIGNED_ATTRIBUTES), attribute)
    body = der.sequence(*signed.container.fields[:-1], der.set_of(info))
    return der.sequence(der.oid(SIGNED), der.tagged(der.EXPLICIT_0, body)), checked.at


def _token_in(reply: bytes) -> bytes:
    with parsing("time-stamp reply", "bad_time_stamp"):
        status, *token = ber.fields(reply)
        verdict = tsp.PKIStatusInfo.load(status).native
        if verdict["status"] not in ("granted", "granted_with_mods"):
            words = ", ".join(verdict["status_string"] or verdict["fail_info"] or [verdict["status"]])
            raise SigningError("bad_time_stamp", f"The time-stamp service refused: {words[:200]}")
        return token[0]
