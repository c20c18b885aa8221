"""The archive's stamps, grouped into chains, and how long each chain lasts."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from math import inf
from typing import Any

from sqlalchemy import select as select_columns
from sqlmodel import Session, col, select

from gateway.store.tables.archive import ArchiveStamp, ProofLeaf


@dataclass(frozen=True)
class StampFacts:
    """A row of ArchiveStamp without its bulky columns."""

    number: int
    tree: int
    is_renewal: bool
    digest: str
    service: str
    stamped_at: datetime
    valid_until: datetime
    made_at: datetime
    closed_by: int | None


Place = tuple[int, int]  # the number of a stamp over files, and a file's position among its leaves


class Chains:
    """A chain is a stamp over files with its renewals. It is open until its files move to another digest.

    A renewal always takes in every open chain of its digest.
    """

    def __init__(self, session: Session) -> None:
        self._session = session
        columns: list[Any] = [getattr(ArchiveStamp, name) for name in StampFacts.__dataclass_fields__]
        rows = session.connection().execute(select_columns(*columns).order_by(col(ArchiveStamp.number)))
        stored = [StampFacts(*row) for row in rows]
        revoked_at = _revocations(session, stored) if stored else {}
        self.stamps = {
            each.number: replace(each, valid_until=min(each.valid_until, revoked_at[each.service]))
            if each.service in revoked_at
            else each
            for each in stored
        }
        self._by_tree = {each.tree: each for each in self.stamps.values()}
        self._renewals = [each for each in self.stamps.values() if each.is_renewal]

    @property
    def last_number(self) -> int:
        return max(self.stamps, default=0)

    @cached_property
    def open(self) -> list[StampFacts]:
        """The first stamp of each open chain, oldest first."""
        return [each for each in self.stamps.values() if not (each.is_renewal or each.closed_by)]

    def chain(self, first: int, before: int | None = None) -> list[StampFacts]:
        """The chain that this stamp starts, as it stood when the stamp numbered `before` was made."""
        start = self.stamps[first]
        end = min(before or inf, start.closed_by or inf)
        later = (each for each in self._renewals if first < each.number < end)
        return [start, *(each for each in later if each.digest == start.digest)]

    def of_file(self, places: Sequence[Place]) -> list[list[StampFacts]]:
        """The chains of one file's record. Each ends where the next begins."""
        following = [*(number for number, _ in places[1:]), None]
        return [self.chain(number, before) for (number, _), before in zip(places, following, strict=False)]

    def places(self, names: Iterable[str]) -> dict[str, list[Place]]:
        """Where each of these files stands in the trees, oldest first. A file that no stamp covers is left out."""
        found: dict[str, list[Place]] = {}
        if self.stamps:
            query = select_columns(col(ProofLeaf.name), col(ProofLeaf.tree), col(ProofLeaf.position))
            for name, tree, position in self._session.connection().execute(query.where(col(ProofLeaf.name).in_(names))):
                if tree in self._by_tree:
                    found.setdefault(name, []).append((self._by_tree[tree].number, position))
        return {name: sorted(places) for name, places in found.items()}

    def end_of(self, first: int) -> datetime:
        """By when the chain must be renewed."""
        return max(each.valid_until for each in self.chain(first))

    @property
    def provable_until(self) -> datetime | None:
        """When the first of the open chains lapses unless it is renewed. None if nothing is stamped."""
        return min((self.end_of(each.number) for each in self.open), default=None)

    def broken(self) -> list[StampFacts]:
        """The open chains that were renewed too late. They prove nothing before that renewal."""
        return [
            each
            for each in self.open
            if prolonged(each.valid_until, self.chain(each.number)) < self.end_of(each.number)
        ]


def prolonged(until: datetime, stamps: Iterable[StampFacts]) -> datetime:
    """How far these stamps carry a proof that would end at `until`. One made after the proof had ended adds nothing."""
    for each in stamps:
        if each.stamped_at <= until:
            until = max(until, each.valid_until)
    return until


def _revocations(session: Session, stamps: Iterable[StampFacts]) -> dict[str, datetime]:
    """When the certificate of each service was revoked, by its fingerprint. Most are never revoked."""
    from gateway.pki.trust import load_trust  # loads the cryptography, which a home with no stamp does not need
    from signing.cms.timestamps import Stamp

    trust, found = load_trust(session), {}
    for service, number in {each.service: each.number for each in stamps}.items():
        stamp = Stamp(session.exec(select(ArchiveStamp.token).where(ArchiveStamp.number == number)).one())
        path = trust.helped_by(stamp.certificates).known_path(stamp.service)
        if moments := [revocation.at for _, revocation in trust.revocations(path)]:
            found[service] = min(moments)
    return found
