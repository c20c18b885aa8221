"""Judging the signatures of a pack in the light of its evidence records."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import timedelta

from gateway.archive.packs.layout import Read, Signed
from signing.cms.verification import verify
from signing.errors import SigningError
from signing.ers.records import EvidenceRecord
from signing.ers.verification import RecordVerdict, verify_record
from signing.mail import smime
from signing.pki.verdicts import CheckedStamp, Policy, Signer

_LAPSES = ("proof_lapsed", "revoked")  # a stamp that once counted; one whose root is unknown here never did
_ROUNDING = timedelta(seconds=1)  # document.json gives whole seconds


def judge_records(proofs: Mapping[str, str], read: Read, policy: Policy) -> dict[str, RecordVerdict]:
    """`proofs` maps a member to its record. Raises if a record is not of its member."""
    trust = policy.trust.helped_by(policy.certificates)
    return {
        name: verify_record(EvidenceRecord.parse(b"".join(read(record))), read(name), trust, policy.at)
        for name, record in proofs.items()
    }


def judge_signature(signed: Signed, read: Read, record: RecordVerdict | None, policy: Policy) -> list[Signer]:
    """A signer is judged at the earliest time that a valid stamp proves.

    If no stamp was made while the certificate was valid, the gateway's clock is believed, with a warning. If one was
    made and has lapsed, the clock is not believed in its place.
    """
    if signed.file is None:
        return []
    policy = replace(
        policy,
        proofs=[record.proof] if record is not None and record.proof else [],
        recorded_at=signed.recorded_at + _ROUNDING,
        scope=policy.scope if signed.role == "document" else None,
    )
    try:
        signers = _verify(signed, signed.file, read, policy)
    except SigningError as fault:
        if fault.code == "gost_unavailable":  # this machine's lack, not the signature's fault
            raise
        return [Signer(fault=fault)]
    for signer in signers:
        if signer.trusted and rests_on_clock(signer) and (lapse := next(_lapses(signer, record), None)):
            signer.trusted, signer.fault, signer.provable_until = False, lapse, None
            signer.warnings = [each for each in signer.warnings if each.code != "clock_only"]
        if record is not None:
            of_record = zip(record.stamps, record.proofs, strict=True)
            signer.stamps += [
                CheckedStamp("evidence_record", each.at, each.service, proof) for each, proof in of_record
            ]
    return signers


def rests_on_clock(signer: Signer) -> bool:
    """Whether the signer is trusted only because the gateway's clock is believed."""
    return any(each.code == "clock_only" for each in signer.warnings)


def _verify(signed: Signed, file: str, read: Read, policy: Policy) -> list[Signer]:
    data = b"".join(read(signed.signature))
    if signed.format == "cms":
        return list(verify(data, read(file), policy).signers)
    if signed.format == "xml":
        from signing import xmldsig

        return list(xmldsig.verify(data, policy, allow_part=False).signers)
    if (verified := smime.unwrap(data, {}, policy).verification) is None:
        raise SigningError("not_signed", "The message is not signed.")
    return list(verified.signers)


def _lapses(signer: Signer, record: RecordVerdict | None) -> Iterator[SigningError]:
    """Why stamps that were made in time no longer count. One that came too late never proved anything to lose."""
    if (valid_until := signer.provable_until) is None:
        return
    if record is not None and record.fault and record.fault.code in _LAPSES and record.stamps[0].at <= valid_until:
        yield record.fault
    if any(each.at <= valid_until for each in signer.stamps):
        causes = (each.values.get("cause") for each in signer.warnings if each.code == "stamp_unused")
        yield from (each for each in causes if isinstance(each, SigningError) and each.code in _LAPSES)
