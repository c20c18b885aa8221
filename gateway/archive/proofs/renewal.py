"""Time-stamp renewal: one new stamp over the stamps of all open chains. No stored file is read."""

from collections.abc import Iterator

from sqlalchemy import exists
from sqlmodel import Session, col, func, select

from gateway.archive.batches import scratch_database
from gateway.archive.proofs.chains import Chains, StampFacts
from gateway.archive.proofs.records import Records, chain_name
from gateway.archive.proofs.trees import Leaf, NewTree, valid_until
from gateway.home import Home
from gateway.store.tables.archive import ProofLeaf
from gateway.store.tables.documents import Document
from signing.cms.timestamps import Stamp
from signing.ers.records import renewal_group
from signing.ers.trees import join

_MOST_IDLE_STAMPS = 20  # every stamp lengthens every record, so a chain this long takes only one that prolongs it


def renew(home: Home, *, only_if_longer: bool = False) -> list[Stamp]:
    """Returns the stamps that were kept.

    There is one request. There are two only while a damaged file keeps a chain on the digest that the rest have left.
    """
    with home.reading() as session:
        digests = dict.fromkeys(each.digest for each in Chains(session).open)
    return [stamp for each in digests if (stamp := _renew(home, each, only_if_longer))]


def count_covered(session: Session) -> int:
    """How many retained documents have a record."""
    is_covered = exists().where(col(ProofLeaf.name) == Document.sha256)
    return session.exec(select(func.count()).where(col(Document.destroyed_at).is_(None), is_covered)).one()


def _renew(home: Home, digest_oid: str, only_if_longer: bool) -> Stamp | None:
    with scratch_database() as scratch:
        with home.reading() as session:
            chains = Chains(session)
            firsts = [each for each in chains.open if each.digest == digest_oid]
            tree = NewTree(scratch, digest_oid, _leaves(chains, Records(session, chains), firsts))
        if not firsts:
            return None
        stamp = tree.request_stamp(home)
        is_longer = valid_until(home, stamp) > min(chains.end_of(each.number) for each in firsts)
        if not is_longer and (only_if_longer or len(chains.chain(firsts[0].number)) >= _MOST_IDLE_STAMPS):
            return None
        tree.store(home, stamp, chains.last_number + 1, is_renewal=True)
    return stamp


def _leaves(chains: Chains, records: Records, firsts: list[StampFacts]) -> Iterator[Leaf]:
    for first in firsts:
        tokens = [records.token(each.number) for each in chains.chain(first.number)]
        yield chain_name(first.number), join(first.digest, renewal_group(first.digest, tokens))
