"""Covering files with one time-stamp: those that are new, or all of them under another digest."""

import json
import sqlite3
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from sqlmodel import Session, col, select

from gateway.archive.batches import batches, scratch_database
from gateway.archive.proofs.chains import Chains, Place
from gateway.archive.proofs.digests import Digest
from gateway.archive.proofs.items import Item, all_items
from gateway.archive.proofs.records import Records
from gateway.archive.proofs.trees import Leaf, NewTree
from gateway.errors import Refusal
from gateway.home import Home
from gateway.store.blobs import LOSSES
from gateway.store.tables.keys import OwnKey
from signing.cms.timestamps import Stamp
from signing.ers.records import file_leaf
from signing.pki.certificates import parse_certificate
from signing.suites import algorithms, suite_for

_PAGE = 500


@dataclass
class Covered:
    stamp: Stamp | None = None  # none if there was nothing to cover
    documents: int = 0
    files: int = 0
    unreadable: set[str] = field(default_factory=set)  # by SHA-256


def current_digest(session: Session, chains: Chains) -> Digest:
    """That of the latest chain. The first takes the digest of our newest key, with which signatures are stamped."""
    if chains.open:
        return Digest.of(chains.open[-1].digest)
    newest = session.exec(select(OwnKey.certificate).order_by(col(OwnKey.added_at).desc()).limit(1)).first()
    return Digest.of(suite_for(parse_certificate(newest)).digest_oid) if newest else Digest.SHA_256


def cover(home: Home, move_to: Digest | None = None, advance: Callable[[int], None] = lambda count: None) -> Covered:
    """Stamp each file that no open chain covers. With `move_to`, also each that is covered with another digest.

    That second case is the hash-tree renewal of RFC 4998: the new leaf covers the file and its whole record so far.
    """
    with scratch_database() as scratch:
        with home.reading() as session:
            chains = Chains(session)
            digest = move_to or current_digest(session, chains)
            leaving = {each.number for each in chains.open if move_to and each.digest != digest.oid}
            pending = _Pending(scratch, chains, digest, staying={each.number for each in chains.open} - leaving)
            for items in batches(all_items(session, home.blobs), _PAGE):
                pending.take(items)
                advance(len(items))
            tree = NewTree(scratch, digest.oid, pending.leaves(Records(session, chains)))
        covered = Covered(None, pending.count_documents(), tree.size, pending.unreadable)
        if tree.size:
            covered.stamp = tree.request_stamp(home)
            tree.store(home, covered.stamp, chains.last_number + 1, closes=sorted(leaving - pending.still_needed))
    return covered


class _Pending:
    """The files that wait for the stamp, each hashed once."""

    def __init__(self, scratch: sqlite3.Connection, chains: Chains, digest: Digest, staying: set[int]) -> None:
        self._scratch, self._chains, self._digest, self._staying = scratch, chains, digest, staying
        self.unreadable: set[str] = set()
        self.still_needed: set[int] = set()  # chains that must stay open for a file that could not be moved
        scratch.execute("CREATE TABLE item (name TEXT PRIMARY KEY, hash BLOB, stamp INT, position INT, places TEXT)")
        scratch.execute("CREATE TABLE document (id TEXT PRIMARY KEY)")

    def take(self, items: list[Item]) -> None:
        known = self._chains.places({each.sha256 for each in items})
        for item in items:
            places = known.get(item.sha256, [])
            is_covered = places and places[-1][0] in self._staying
            if not is_covered and self._add(item, places) and item.document_id:
                self._scratch.execute("INSERT OR IGNORE INTO document VALUES (?)", [item.document_id])

    def leaves(self, records: Records) -> Iterator[Leaf]:
        """In the order of the old trees, and new files by name, so that both indexes of the leaves grow in order."""
        rows = self._scratch.execute("SELECT name, hash, places FROM item ORDER BY stamp, position, name")
        for name, file_hash, places in rows:
            yield name, file_leaf(self._digest.oid, file_hash, records.chains_at(json.loads(places)))

    def count_documents(self) -> int:
        return int(self._scratch.execute("SELECT count(*) FROM document").fetchone()[0])

    def _add(self, item: Item, places: list[Place]) -> bool:
        """False if the file cannot be read."""
        if self._scratch.execute("SELECT 1 FROM item WHERE name = ?", [item.sha256]).fetchone():
            return True
        try:
            file_hash = self._hash(item)
        except Refusal as refusal:
            if refusal.code not in LOSSES:
                raise
            self.unreadable.add(item.sha256)
            self.still_needed.update(number for number, _ in places[-1:])
            return False
        row = (item.sha256, file_hash, *(places[-1] if places else (0, 0)), json.dumps(places))
        self._scratch.execute("INSERT INTO item VALUES (?, ?, ?, ?, ?)", row)
        return True

    def _hash(self, item: Item) -> bytes:
        if self._digest is Digest.SHA_256:  # the name is the hash, so nothing need be read
            return bytes.fromhex(item.sha256)
        hasher = algorithms.hasher(self._digest.oid)
        for chunk in item.read():
            hasher.update(chunk)
        return hasher.digest()
