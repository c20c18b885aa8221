"""Putting a file's evidence record together from the stored trees."""

from collections.abc import Sequence
from functools import lru_cache

from sqlmodel import Session, col, select

from gateway.archive.proofs.chains import Chains, Place
from gateway.archive.proofs.trees import BLOCK
from gateway.errors import Refusal
from gateway.store.tables.archive import ArchiveStamp, ProofLeaf
from signing.ers.records import ArchiveTimeStamp, Chain, EvidenceRecord, renewal_group
from signing.ers.trees import HashTree, reduced_tree


def chain_name(first: int) -> str:
    """The name of a chain's leaf in a renewal."""
    return f"chain:{first}"


class Records:
    """Remembers the blocks that it read last, so files are quickest taken in the order of their places."""

    def __init__(self, session: Session, chains: Chains) -> None:
        self._session, self._chains = session, chains
        self.token = lru_cache(256)(self._read_token)
        self._top = lru_cache(64)(self._read_top)
        self._block = lru_cache(64)(self._read_block)
        self._renewals = lru_cache(64)(self._read_renewals)

    def of(self, sha256: str) -> EvidenceRecord | None:
        places = self._chains.places([sha256]).get(sha256)
        return EvidenceRecord(self.chains_at(places)) if places else None

    def chains_at(self, places: Sequence[Place]) -> tuple[Chain, ...]:
        return tuple(
            (self._time_stamp(*place), *self._renewals(tuple(each.number for each in chain)))
            for place, chain in zip(places, self._chains.of_file(places), strict=True)
        )

    def _read_renewals(self, numbers: tuple[int, ...]) -> Chain:
        renewals, name = [], chain_name(numbers[0])
        for count, number in enumerate(numbers[1:], start=1):
            stamp = self._chains.stamps[number]
            place = select(ProofLeaf.position).where(ProofLeaf.name == name, ProofLeaf.tree == stamp.tree)
            if (position := self._session.exec(place).first()) is None:
                raise Refusal("proof_damaged", number=number)
            group = renewal_group(stamp.digest, [self.token(each) for each in numbers[:count]])
            renewals.append(self._time_stamp(number, position, group))
        return tuple(renewals)

    def _time_stamp(self, number: int, position: int, group: Sequence[bytes] = ()) -> ArchiveTimeStamp:
        block, index = divmod(position, BLOCK)
        leaves, tree = self._block(number, block)
        siblings = tree.siblings(index) + self._top(number)[1].siblings(block)
        reduced = reduced_tree(group or [leaves[index]], siblings)
        return ArchiveTimeStamp(self._chains.stamps[number].digest, reduced, self.token(number))

    def _read_token(self, number: int) -> bytes:
        return self._session.exec(select(ArchiveStamp.token).where(ArchiveStamp.number == number)).one()

    def _read_top(self, number: int) -> tuple[list[bytes], HashTree]:
        query = select(ArchiveStamp.block_roots, ArchiveStamp.leaves).where(ArchiveStamp.number == number)
        joined, leaves = self._session.exec(query).one()
        size = len(joined) // -(-leaves // BLOCK)
        roots = [joined[start : start + size] for start in range(0, len(joined), size)]
        return roots, HashTree(self._chains.stamps[number].digest, roots)

    def _read_block(self, number: int, block: int) -> tuple[list[bytes], HashTree]:
        stamp, position = self._chains.stamps[number], col(ProofLeaf.position)
        query = select(ProofLeaf.hash).where(
            ProofLeaf.tree == stamp.tree, position.between(block * BLOCK, (block + 1) * BLOCK - 1)
        )
        leaves = list(self._session.exec(query.order_by(position)))
        tree = HashTree(stamp.digest, leaves)
        if [tree.root] != self._top(number)[0][block : block + 1]:
            raise Refusal("proof_damaged", number=number)
        return leaves, tree
