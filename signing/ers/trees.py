"""Binary hash trees, and the part of one that leads from a leaf to the root.

Each node is the digest of its children in ascending order. A node with no neighbour moves up unchanged. The trees are
binary because Bouncy Castle refuses any other.
"""

from collections.abc import Sequence

from signing.suites import algorithms

ReducedTree = tuple[tuple[bytes, ...], ...]  # RFC 4998, section 4.2: lists of hashes, from the leaf up


def join(digest_oid: str, hashes: Sequence[bytes]) -> bytes:
    """The node above these hashes."""
    return hashes[0] if len(hashes) == 1 else algorithms.digest(digest_oid, b"".join(sorted(hashes)))


class HashTree:
    """A tree held in memory.

    A large one can be built in parts: cut its leaves into blocks whose size is a power of two, and build one more tree
    over the roots of the blocks. A leaf's siblings are then those in its block, followed by those of its block.
    """

    def __init__(self, digest_oid: str, leaves: Sequence[bytes]) -> None:
        if not leaves:
            raise ValueError("a hash tree needs a leaf")
        self._levels = [level := list(leaves)]
        while len(level) > 1:
            level = [join(digest_oid, level[start : start + 2]) for start in range(0, len(level), 2)]
            self._levels.append(level)
        self.root = level[0]

    def siblings(self, position: int) -> list[bytes]:
        """The neighbour of each node on the way from that leaf to the root."""
        neighbours = ((level, (position >> height) ^ 1) for height, level in enumerate(self._levels))
        return [level[index] for level, index in neighbours if index < len(level)]


def reduced_tree(leaf: Sequence[bytes], siblings: Sequence[bytes]) -> ReducedTree:
    """`leaf` is the hash of one file, or the hashes of a group that were joined into one leaf.

    Verifiers disagree on whether a first list of one hash is hashed again, so no such list is ever written.
    """
    if len(leaf) == 1:
        if not siblings:
            return ()
        leaf, siblings = (*leaf, siblings[0]), siblings[1:]
    return (tuple(sorted(leaf)), *((each,) for each in siblings))


def roots_from(digest_oid: str, tree: ReducedTree, leaf: bytes) -> set[bytes]:
    """The roots to which the tree may lead from this hash: none, if the hash is not in its first list.

    There are two where the first list holds only this hash, since other programs write that in either sense.
    """
    if not tree:
        return {leaf}
    if leaf not in tree[0]:
        return set()
    nodes = {join(digest_oid, tree[0]), algorithms.digest(digest_oid, b"".join(sorted(tree[0])))}
    for hashes in tree[1:]:
        nodes = {join(digest_oid, (*hashes, node)) for node in nodes}
    return nodes
