"""Committing what sealing made. Nothing leaves before it is on disk."""

from collections.abc import Sequence

from gateway.archive.strays import YOUNGEST_STRAY
from gateway.home import Home
from gateway.outbound.job import Job, current_deliveries
from gateway.outbound.seal import Seal
from gateway.store.journal import Change
from gateway.store.tables.base import Record
from gateway.store.tables.documents import Delivery, EarlierSignature, Signature

# A node that was frozen for longer seals again, because a file that waits a day for its commit is removed as a stray.
_LONGEST_WAIT = YOUNGEST_STRAY / 2


def commit_seals(home: Home, seals: Sequence[Seal]) -> list[Job]:
    """Returns the jobs that the operator has not overtaken. Their messages are marked as in the courier's hand."""
    if not seals:
        return []
    # A message or an envelope holds random bytes, so no purge can be removing a file with the same content. Those
    # are stored before the write transaction. XML with a signature inside may equal an earlier document's.
    unique = [blob for seal in seals if not seal.job.form.xmldsig for blob in seal.blobs]
    try:
        home.blobs.send_ahead(blob for seal in seals if seal.job.form.xmldsig for blob in seal.blobs)
        home.blobs.keep(unique)
        with home.change() as change:
            current = current_deliveries(change.session, [seal.job.delivery.id for seal in seals])
            kept = [seal for seal in seals if _is_fresh(change, current[seal.job.delivery.id], seal)]
            for seal in kept:
                _record(change, current[seal.job.delivery.id], seal)
            home.blobs.keep(blob for seal in kept if seal.job.form.xmldsig for blob in seal.blobs)
            needed = {blob.sha256 for seal in kept for blob in seal.blobs}
            home.blobs.remove(blob.sha256 for blob in unique if blob.sha256 not in needed)
    finally:
        for seal in seals:
            seal.discard()
    return [seal.job for seal in kept]


def _is_fresh(change: Change, delivery: Delivery, seal: Seal) -> bool:
    read = seal.job.delivery
    is_same = (delivery.sealed_id, delivery.queued_at) == (read.sealed_id, read.queued_at)
    return is_same and delivery.next_attempt_at is not None and change.now - seal.at < _LONGEST_WAIT


def _record(change: Change, delivery: Delivery, seal: Seal) -> None:
    copy, rows = seal.job.copy, seal.rows
    if copy and copy.token:
        delivery.in_hand = True
    if seal.is_signed_anew and (signature := seal.job.signature):
        rows = [*(each for each in rows if each is not signature), *_replace_signature(change, signature)]
    if rows:
        delivery.sealed_id = copy.id if copy else None
        change.record("delivery.sealed", delivery.document_id, delivery, *rows)


def _replace_signature(change: Change, new: Signature) -> list[Record]:
    """The old one is read here, because it may have been time-stamped since the batch was read."""
    row = change.session.get_one(Signature, new.document_id)
    earlier = EarlierSignature(**row.model_dump(), replaced_at=change.now)
    row.sqlmodel_update(new.model_dump())
    return [earlier, row]
