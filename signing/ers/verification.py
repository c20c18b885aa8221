"""Verifying an evidence record: that it covers the file, and that each stamp was renewed while it was valid."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

from signing.cms.timestamps import Stamp
from signing.errors import SigningError
from signing.ers.records import EvidenceRecord, file_leaves
from signing.ers.trees import roots_from
from signing.pki.trust import TrustStore
from signing.pki.verdicts import Proof
from signing.suites import algorithms


@dataclass(frozen=True)
class RecordVerdict:
    """True only if the whole chain holds. If it does not, a later stamp may still prove a later time."""

    stamps: Sequence[Stamp]  # oldest first
    proofs: Sequence[Proof | None]  # what each of them proves; None if it does not count
    fault: SigningError | None  # why the first stamp does not count

    @property
    def proof(self) -> Proof | None:
        """The earliest time at which the file provably existed, and until when that can be shown."""
        return next(filter(None, self.proofs), None)

    def __bool__(self) -> bool:
        return self.proof is not None and self.fault is None


def verify_record(record: EvidenceRecord, content: Iterable[bytes], trust: TrustStore, at: datetime) -> RecordVerdict:
    """Judge the record as of `at`. Raises if it is not a record of this content, or was altered."""
    stamps = list(_linked_stamps(record, _hashes(record, content)))
    proofs: list[Proof | None] = []
    fault = None
    for stamp in reversed(stamps):
        try:
            proofs.insert(0, stamp.proof(trust, at, list(filter(None, proofs))))
            fault = None
        except SigningError as error:
            proofs.insert(0, None)
            fault = fault or error  # where the chain breaks; the stamps before that fail only because of it
    return RecordVerdict(stamps, proofs, fault)


def _hashes(record: EvidenceRecord, content: Iterable[bytes]) -> dict[str, bytes]:
    running = {oid: algorithms.hasher(oid) for oid in record.digest_oids}
    for chunk in content:
        for hasher in running.values():
            hasher.update(chunk)
    return {oid: hasher.digest() for oid, hasher in running.items()}


def _linked_stamps(record: EvidenceRecord, hashes: dict[str, bytes]) -> Iterator[Stamp]:
    """Each stamp, once it is shown to cover the file and the stamp before it."""
    for number, chain in enumerate(record.chains):
        oid = chain[0].digest_oid
        leaves = file_leaves(oid, hashes[oid], record.chains[:number])
        for each in chain:
            stamp = Stamp(each.token)
            roots = {root for leaf in leaves for root in roots_from(oid, each.tree, leaf)}
            if not (each.digest_oid == stamp.digest_oid == oid and stamp.digest in roots):
                raise SigningError(
                    "bad_evidence_record",
                    "The time-stamp of {at} in the evidence record does not cover this file.",
                    at=stamp.at,
                )
            yield stamp
            leaves = {algorithms.digest(oid, each.token)}
