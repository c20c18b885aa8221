"""Checking that the stored leaves of each tree are those that the journal vouches for."""

import hashlib
from collections.abc import Iterator

from sqlmodel import Session, col, select

from gateway.archive.proofs.trees import fingerprint_part
from gateway.store.tables.archive import ArchiveStamp, ProofLeaf


def damaged_trees(session: Session) -> Iterator[int]:
    """The numbers of their stamps."""
    stamps = select(ArchiveStamp.number, ArchiveStamp.tree, ArchiveStamp.leaves, ArchiveStamp.leaves_sha256)
    for number, tree, count, expected in session.exec(stamps.order_by(col(ArchiveStamp.number))).all():
        position, fingerprint = col(ProofLeaf.position), hashlib.sha256()
        query = select(ProofLeaf.name, ProofLeaf.hash).where(ProofLeaf.tree == tree, position.between(0, count - 1))
        for leaves in session.exec(query.order_by(position).execution_options(yield_per=5000)).partitions():
            fingerprint.update(fingerprint_part(leaves))
        if fingerprint.hexdigest() != expected:
            yield number
