"""The evidence record of one file: chains of time-stamps, each with the way from the file to what was stamped.

A time-stamp renewal adds a stamp to the last chain. A hash-tree renewal starts a new chain with another digest.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

from signing.cms.timestamps import Stamp
from signing.encoding import ber, der
from signing.errors import SigningError, parsing
from signing.ers.trees import ReducedTree
from signing.suites import algorithms

MAX_BYTES = 16 << 20
MAX_STAMPS = 200
_ALGORITHM, _TREE = 0xA0, 0xA2
_VERSION = der.integer(1)


@dataclass(frozen=True)
class ArchiveTimeStamp:
    digest_oid: str
    tree: ReducedTree
    token: bytes
    as_read: bytes | None = field(default=None, compare=False, repr=False)  # a later chain covers these very bytes

    @classmethod
    def parse(cls, encoded: bytes) -> Self:
        *options, token = ber.fields(encoded)
        by_tag = {each[0]: each for each in options}
        lists = ber.fields(by_tag[_TREE]) if _TREE in by_tag else []
        tree = tuple(tuple(map(ber.body, ber.fields(each))) for each in lists)
        digest_oid = algorithms.oid_of(by_tag[_ALGORITHM]) if _ALGORITHM in by_tag else Stamp(token).digest_oid
        return cls(digest_oid, tree, token, encoded)

    def encode(self) -> bytes:
        if self.as_read:
            return self.as_read
        lists = [der.sequence(*map(der.octets, each)) for each in self.tree]
        tree = der.tagged(_TREE, *lists) if lists else b""
        return der.sequence(der.tagged(_ALGORITHM, der.oid(self.digest_oid)), tree, self.token)


Chain = tuple[ArchiveTimeStamp, ...]


@dataclass(frozen=True)
class EvidenceRecord:
    chains: tuple[Chain, ...]

    @classmethod
    def parse(cls, encoded: bytes) -> Self:
        if len(encoded) > MAX_BYTES:
            raise SigningError("too_large", "An evidence record may have at most {mib} MiB.", mib=MAX_BYTES >> 20)
        with parsing("evidence record"):
            version, *_, sequence = ber.fields(encoded)
            chains = [ber.fields(each) for each in ber.fields(sequence)]
            if version != _VERSION or not (chains and all(chains)):
                raise ValueError("it is not of version 1, or lacks a time-stamp")
            if sum(map(len, chains)) > MAX_STAMPS:
                raise SigningError("too_large", "An evidence record may hold at most {most} stamps.", most=MAX_STAMPS)
            return cls(tuple(tuple(map(ArchiveTimeStamp.parse, each)) for each in chains))

    @property
    def digest_oids(self) -> list[str]:
        return list(dict.fromkeys(chain[0].digest_oid for chain in self.chains))

    def encode(self) -> bytes:
        digests = der.sequence(*(der.sequence(der.oid(each)) for each in self.digest_oids))
        return der.sequence(_VERSION, digests, _sequence(self.chains))


def file_leaf(digest_oid: str, file_hash: bytes, earlier: Sequence[Chain]) -> bytes:
    """What the first stamp of a chain covers: the file, together with the chains that came before."""
    if not earlier:
        return file_hash
    return algorithms.digest(digest_oid, file_hash + algorithms.digest(digest_oid, _sequence(earlier)))


def file_leaves(digest_oid: str, file_hash: bytes, earlier: Sequence[Chain]) -> set[bytes]:
    """As `file_leaf`, and also with the two hashes sorted, which is how some programs read section 5.2."""
    if not earlier:
        return {file_hash}
    pair = [file_hash, algorithms.digest(digest_oid, _sequence(earlier))]
    return {algorithms.digest(digest_oid, b"".join(each)) for each in (pair, sorted(pair))}


def renewal_group(digest_oid: str, tokens: Sequence[bytes]) -> list[bytes]:
    """What the next stamp of a chain covers. The RFC asks only for the last token, but Bouncy Castle looks for all."""
    return [algorithms.digest(digest_oid, each) for each in tokens]


def _sequence(chains: Sequence[Chain]) -> bytes:
    return der.sequence(*(der.sequence(*(stamp.encode() for stamp in chain)) for chain in chains))
