"""The answer to "is this signature good, and whose is it?", as the ways in show it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime

from gateway.messages import Sentence
from gateway.pki.certificates import CertificateSummary, summarise
from gateway.results import INLINE
from signing.pki.verdicts import CheckedStamp, Signer, Verification
from signing.suites.algorithms import KEY_NAMES


@dataclass(frozen=True)
class NoCertificate:
    """Stands for the summary of a signer whose certificate is not at hand."""

    subject: None = None
    person: None = None
    position: None = None
    organisation: None = None
    inn: None = None
    ogrn: None = None
    snils: None = None
    not_after: None = None
    key_valid_until: None = None


@dataclass(frozen=True)
class StampVerdict:
    kind: str  # signature, cades_c, archive_v2, archive_v3 or evidence_record
    at: datetime
    service: str
    counts: bool
    provable_until: datetime | None
    warnings: Sequence[Sentence]  # about the revocation data of its service


@dataclass(frozen=True)
class SignerVerdict:
    file: str | None  # in an evidence pack: the member that was signed
    certificate: CertificateSummary | NoCertificate = field(metadata=INLINE)
    name: str | None
    algorithm: str | None
    scopes: Sequence[str]
    claimed_time: datetime | None  # the signer's own word
    stamped_at: datetime | None  # the earliest time-stamp that counts
    stamps: Sequence[StampVerdict]
    provable_until: datetime | None
    intact: bool
    trusted: bool
    code: str | None
    reason: Sentence | None
    not_checked: Sequence[str]  # unsigned attributes that are present and were passed over
    warnings: Sequence[Sentence]


@dataclass(frozen=True)
class Verdict:
    intact: bool
    trusted: bool
    code: str | None  # that of the gravest fault
    reason: Sentence | None
    format: str
    provable_until: datetime | None  # None unless it is trusted
    signers: Sequence[SignerVerdict]
    warnings: Sequence[Sentence]


def verdict_of(verification: Verification, warnings: Sequence[Sentence] = (), *, public: bool = False) -> Verdict:
    """A `public` verdict holds no personal number."""
    signers, fault = [_signer(each, public) for each in verification.signers], verification.fault
    of_signers = (warning for each in signers for warning in each.warnings)
    return Verdict(
        intact=verification.intact,
        trusted=verification.trusted,
        code=fault.code if fault else None,
        reason=Sentence.of(fault) if fault else None,
        format=verification.format,
        provable_until=verification.provable_until,
        signers=signers,
        warnings=list(dict.fromkeys((*warnings, *map(Sentence.of, verification.warnings), *of_signers))),
    )


def _signer(signer: Signer, public: bool) -> SignerVerdict:
    certificate, fault = signer.certificate, signer.fault
    summary = summarise(certificate) if certificate else None
    return SignerVerdict(
        file=signer.file,
        certificate=(summary.without_personal_numbers() if public else summary) if summary else NoCertificate(),
        name=certificate.name if certificate else None,
        algorithm=KEY_NAMES.get(certificate.key_algorithm, certificate.key_algorithm) if certificate else None,
        scopes=sorted(certificate.scopes) if certificate else [],
        claimed_time=signer.claimed_time,
        stamped_at=signer.stamped_at,
        stamps=list(map(_stamp, signer.stamps)),
        provable_until=signer.provable_until,
        intact=signer.intact,
        trusted=signer.trusted,
        code=fault.code if fault else None,
        reason=Sentence.of(fault) if fault else None,
        not_checked=signer.unchecked,
        warnings=list(dict.fromkeys(map(Sentence.of, signer.warnings))),
    )


def _stamp(stamp: CheckedStamp) -> StampVerdict:
    proof = stamp.proof
    warnings = list(map(Sentence.of, proof.warnings)) if proof else []
    return StampVerdict(stamp.kind, stamp.at, stamp.service.name, bool(proof), proof.until if proof else None, warnings)
