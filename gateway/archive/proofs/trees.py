"""Making a hash tree of any size, having its root stamped, and storing it. Memory holds one block at a time."""

import hashlib
import secrets
import sqlite3
from collections.abc import Collection, Iterable
from datetime import datetime

from sqlalchemy import delete, insert
from sqlmodel import Session, col, func, select

from gateway.archive.batches import batches
from gateway.errors import Refusal
from gateway.home import Home
from gateway.pki.stamper import Stamper
from gateway.pki.trust import load_trust
from gateway.store.journal import table_of
from gateway.store.tables.archive import ArchiveStamp, ProofLeaf
from signing.cms.timestamps import Stamp
from signing.ers.trees import HashTree

BLOCK = 1024  # leaves; stored trees depend on it, so it can never change
_ROWS_TO_A_WRITE = 5000  # other writers wait no longer than this takes
Leaf = tuple[str, bytes]  # its name and its hash


def fingerprint_part(leaves: Iterable[Leaf]) -> bytes:
    """What these leaves add to `ArchiveStamp.leaves_sha256`."""
    return b"".join(name.encode() + b" " + value for name, value in leaves)


class NewTree:
    """A tree that is built but not yet part of the archive."""

    def __init__(self, scratch: sqlite3.Connection, digest_oid: str, leaves: Iterable[Leaf]) -> None:
        self._scratch, self._digest_oid, self._id = scratch, digest_oid, secrets.randbits(62)
        self._block_roots: list[bytes] = []
        self._fingerprint = hashlib.sha256()
        self.size = 0
        scratch.execute("CREATE TABLE leaf (name TEXT, hash BLOB)")
        for block in batches(leaves, BLOCK):
            scratch.executemany("INSERT INTO leaf VALUES (?, ?)", block)
            self._block_roots.append(HashTree(digest_oid, [value for _, value in block]).root)
            self._fingerprint.update(fingerprint_part(block))
            self.size += len(block)

    def request_stamp(self, home: Home) -> Stamp:
        return Stamper(home.settings).stamp_digest(self._digest_oid, HashTree(self._digest_oid, self._block_roots).root)

    def store(
        self, home: Home, stamp: Stamp, number: int, *, is_renewal: bool = False, closes: Collection[int] = ()
    ) -> None:
        """The leaves go in by many short transactions, and count only once the last one has added the stamp."""
        rows = self._scratch.execute("SELECT name, hash FROM leaf ORDER BY rowid")
        for batch in batches(enumerate(rows), _ROWS_TO_A_WRITE):
            values = [{"tree": self._id, "position": at, "name": name, "hash": value} for at, (name, value) in batch]
            with home.change() as change:
                change.session.connection().execute(insert(table_of(ProofLeaf)), values)
        until = valid_until(home, stamp)
        with home.change() as change:
            if change.session.get(ArchiveStamp, number):  # the records that this tree covers are out of date
                raise Refusal("stamping_overtaken")
            row = ArchiveStamp(
                number=number,
                tree=self._id,
                is_renewal=is_renewal,
                digest=self._digest_oid,
                leaves=self.size,
                leaves_sha256=self._fingerprint.hexdigest(),
                block_roots=b"".join(self._block_roots),
                token=stamp.token,
                service=stamp.service.fingerprint,
                stamped_at=stamp.at,
                valid_until=until,
                made_at=change.now,
            )
            closed = [change.session.get_one(ArchiveStamp, each) for each in closes]
            for each in closed:
                each.closed_by = number
            action = "proof.renewed" if is_renewal else "proof.rehashed" if closed else "proof.stamped"
            change.record(action, f"stamp:{number}", row, *closed, leaves=self.size)
            abandoned = _abandoned_trees(change.session)
        for tree in abandoned:
            _remove_leaves(home, tree)


def valid_until(home: Home, stamp: Stamp) -> datetime:
    with home.reading() as session:
        trust = load_trust(session, home.settings).helped_by(stamp.certificates)
        path = trust.known_path(stamp.service)
        return min([*(each.not_after for each in path), *(each.at for _, each in trust.revocations(path))])


def _abandoned_trees(session: Session) -> list[int]:
    """Asked as a stamp is added. Any other run that has written leaves by now wants the same number, and will fail."""
    finished, abandoned = set(session.exec(select(ArchiveStamp.tree))), []
    tree: int | None = -1
    while (tree := session.exec(select(func.min(ProofLeaf.tree)).where(col(ProofLeaf.tree) > tree)).one()) is not None:
        if tree not in finished:
            abandoned.append(tree)
    return abandoned


def _remove_leaves(home: Home, tree: int) -> None:
    of_tree = col(ProofLeaf.tree) == tree
    with home.reading() as session:
        last = session.exec(select(func.max(ProofLeaf.position)).where(of_tree)).one() or 0
    for end in range(_ROWS_TO_A_WRITE, last + _ROWS_TO_A_WRITE + 1, _ROWS_TO_A_WRITE):
        with home.change() as change:
            change.session.connection().execute(delete(ProofLeaf).where(of_tree, col(ProofLeaf.position) < end))
