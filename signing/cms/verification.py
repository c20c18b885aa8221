"""Verifying CMS signatures, attached or detached, whoever made them."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import UTC, datetime

from signing.cms.carried import CERTIFICATE_VALUES, REVOCATION_VALUES
from signing.cms.signed_data import SignedData, SignerInfo
from signing.cms.stamp_chain import StampChain
from signing.cms.stamp_coverage import KINDS, REFERENCES, Coverage
from signing.encoding import ber
from signing.errors import SigningError
from signing.pki.certificates import Certificate
from signing.pki.faults import collecting
from signing.pki.trust import TrustStore
from signing.pki.verdicts import Policy, Signer, Verification

MAX_STAMPS = 64
_CHECKED = (*KINDS, CERTIFICATE_VALUES, REVOCATION_VALUES)
_UNCHECKED_STAMPS = {
    "1.2.840.113549.1.9.16.2.26": "time-stamped-certs-crls-references",
    "1.2.840.113549.1.9.16.2.27": "archive-time-stamp-v1",
}
_NAMES = {
    "1.2.840.113549.1.9.6": "countersignature",
    **dict(zip(REFERENCES, ("complete-certificate-references", "complete-revocation-references"), strict=True)),
    **_UNCHECKED_STAMPS,
}


def verify(signature: ber.Buffer, content: Iterable[bytes] | None, policy: Policy) -> Verification:
    """Judge every signer. It raises only if `signature` cannot be read: look at the result."""
    signed = SignedData(signature)
    if content is None and not signed.container.has_payload:
        raise SigningError("detached", "This signature is detached, so the signed file is needed too.")
    if (count := sum(len(info.unsigned.get(oid, ())) for info in signed.signers for oid in KINDS)) > MAX_STAMPS:
        words = "The signature has {count} time-stamps; the limit is {limit}."
        raise SigningError("too_large", words, count=count, limit=MAX_STAMPS)
    policy = replace(policy, trust=signed.carried.added_to(policy.trust))
    chains = [StampChain(signed, each, policy) for each in signed.signers]
    coverage = Coverage(signed, [each for chain in chains for each in chain.stamps])
    digests = signed.digests(coverage.hashing(signed.container.payload() if content is None else content))
    signers = [_judge(signed, each, digests[each.info.digest_oid], coverage) for each in chains]
    return Verification("cms", signers, signed.container.payload if content is None else None)


def verify_detached(content: Iterable[bytes], signature: bytes) -> Certificate:
    """The signer's certificate, if `signature` covers `content`. Says nothing of whether to trust it."""
    return verify(signature, content, Policy(TrustStore(), datetime.now(UTC))).require_intact()


def _judge(signed: SignedData, chain: StampChain, digest: bytes | SigningError, coverage: Coverage) -> Signer:
    info, policy = chain.info, chain.policy
    signer = Signer(claimed_time=info.claimed_time)
    faults: list[SigningError] = []
    with collecting(faults):
        signer.certificate = certificate = signed.certificate_of(info, policy.certificates)
        if isinstance(digest, SigningError):
            raise digest
        info.check(certificate, digest)
        signer.stamps = chain.check(coverage)
        signer.warnings += [*chain.warnings(), *signed.carried.warnings()]
        _note_unchecked(info, signer)
        signer.judge(certificate, policy, ())
    signer.fault = chain.explained(faults[0]) if faults else None
    return signer


def _note_unchecked(info: SignerInfo, signer: Signer) -> None:
    signer.unchecked = [_NAMES.get(oid, oid) for oid in info.unsigned if oid not in _CHECKED]
    if info.is_countersigned:
        signer.warnings.append(SigningError("not_checked", "A countersignature is present and was not checked."))
    for name in (name for oid, name in _UNCHECKED_STAMPS.items() if oid in info.unsigned):
        words = "A time-stamp of the kind {kind} is present and was not checked."
        signer.warnings.append(SigningError("not_checked", words, kind=name))
