"""Verifying CMS signatures, attached or detached, whoever made them."""

from collections.abc import Iterable
from datetime import UTC, datetime

from signing.cms.signed_data import TIME_STAMP, SignedData, SignerInfo
from signing.cms.timestamps import Stamp
from signing.encoding import ber
from signing.errors import SigningError
from signing.pki.certificates import Certificate
from signing.pki.trust import TrustStore
from signing.pki.verdicts import Policy, Signer, Verification

_MOST_STAMPS = 4


def verify(signature: ber.Buffer, content: Iterable[bytes] | None, policy: Policy) -> Verification:
    """Judge every signer. It raises only if `signature` cannot be read: look at the result."""
    signed = SignedData(signature)
    if content is None and not signed.container.has_payload:
        raise SigningError("detached", "This signature is detached, so the signed file is needed too.")
    digests = signed.digests(signed.container.payload() if content is None else content)
    signers = [_judge(signed, each, digests[each.digest_oid], policy) for each in signed.signers]
    return Verification("cms", signers, signed.container.payload if content is None else None)


def verify_detached(content: Iterable[bytes], signature: bytes) -> Certificate:
    """The signer's certificate, if `signature` covers `content`. Says nothing of whether to trust it."""
    return verify(signature, content, Policy(TrustStore(), datetime.now(UTC))).require_intact()


def _judge(signed: SignedData, info: SignerInfo, digest: bytes | SigningError, policy: Policy) -> Signer:
    signer = Signer(claimed_time=info.claimed_time)
    try:
        signer.certificate = certificate = signed.certificate_of(info, policy.certificates)
        if isinstance(digest, SigningError):
            raise digest
        info.check(certificate, digest)
        _read_stamps(info, signer, policy.trust)
        if info.is_countersigned:
            signer.warnings.append("A countersignature is present and was not checked.")
        signer.judge(certificate, policy, signed.certificates)
    except SigningError as fault:
        if fault.code == "gost_unavailable":  # our lack, not the signature's fault
            raise
        signer.fault = fault
    return signer


def _read_stamps(info: SignerInfo, signer: Signer, trust: TrustStore) -> None:
    for token in info.unsigned.get(TIME_STAMP, [])[:_MOST_STAMPS]:
        try:
            stamp = Stamp(token, info, trust)
            stamp.require_trusted(trust)
            signer.stamped_at = min(stamp.at, signer.stamped_at or stamp.at)
        except SigningError as fault:
            signer.warnings.append(f"A time-stamp was not used. {fault}")
