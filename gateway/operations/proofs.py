"""Stamping the archive and renewing its evidence records."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

from gateway.archive.proofs import renewal, stamping
from gateway.archive.proofs.chains import Chains
from gateway.archive.proofs.digests import Digest
from gateway.archive.proofs.keeper import RENEW_AHEAD
from gateway.errors import Refusal
from gateway.home import Home
from gateway.messages import Sentence
from gateway.pki.trust import load_trust
from gateway.results import Warned
from signing.cms.timestamps import Stamp
from signing.errors import SigningError

Advance = Callable[[int], None]


@dataclass(frozen=True)
class Stamped:
    documents: int  # how many the new stamp covers
    provable_until: datetime | None  # of the whole archive
    digest: Digest
    stamped_at: datetime | None  # none if no stamp was needed


@dataclass(frozen=True)
class ProofStatus:
    provable_until: datetime | None  # when the first record lapses unless it is renewed; none if nothing is stamped
    stamped_at: datetime | None  # when files were last covered
    broken: int  # how many days' records were renewed too late


def stamp(home: Home, advance: Advance = lambda count: None) -> Warned[Stamped]:
    """Cover all that is new with one time-stamp."""
    _require_service(home)
    return _covered(home, stamping.cover(home, advance=advance))


def renew(home: Home) -> Warned[Stamped]:
    """Prolong every record with one time-stamp. No stored file is read."""
    _require_service(home)
    before = proof_status(home).provable_until
    stamps = renewal.renew(home)
    with home.reading() as session:
        documents = renewal.count_covered(session) if stamps else 0
    answer = _answer(home, documents, stamps)
    if before is None:
        return Warned(answer.result, [Sentence("warning.nothing_to_renew")])
    if answer.result.provable_until == before:
        return Warned(answer.result, [Sentence("warning.renewal_idle"), *answer.warnings])
    return answer


def rehash(home: Home, digest: Digest | None = None, advance: Advance = lambda count: None) -> Warned[Stamped]:
    """Move every record to another digest, by default a longer one of the same family. Every file is read."""
    _require_service(home)
    with home.reading() as session:
        current = stamping.current_digest(session, Chains(session))
    if not (digest := digest or current.stronger):
        raise Refusal("no_stronger_digest", digest=current)
    return _covered(home, stamping.cover(home, digest, advance))


def proof_status(home: Home) -> ProofStatus:
    with home.reading() as session:
        chains = Chains(session)
    return ProofStatus(chains.provable_until, chains.open[-1].stamped_at if chains.open else None, len(chains.broken()))


def status_warnings(status: ProofStatus, now: datetime) -> Iterator[Sentence]:
    if status.provable_until and status.provable_until < now:
        yield Sentence("warning.proofs_lapsed", at=status.provable_until)
    elif status.provable_until and status.provable_until - now < RENEW_AHEAD:
        yield Sentence("warning.proofs_lapsing", at=status.provable_until)
    if status.broken:
        yield Sentence("warning.proofs_broken", count=status.broken)


def _require_service(home: Home) -> None:
    if not home.settings.timestamp.url:
        raise Refusal("no_stamp_service")


def _covered(home: Home, covered: stamping.Covered) -> Warned[Stamped]:
    answer = _answer(home, covered.documents, [covered.stamp] if covered.stamp else [])
    unread = [Sentence("warning.files_not_stamped", count=len(covered.unreadable))] if covered.unreadable else []
    return Warned(answer.result, [*unread, *answer.warnings])


def _answer(home: Home, documents: int, stamps: Sequence[Stamp]) -> Warned[Stamped]:
    status = proof_status(home)
    warnings = list(status_warnings(status, home.clock.now()))
    with home.reading() as session:
        digest = stamping.current_digest(session, Chains(session))
        for each in stamps:
            try:
                each.proof(load_trust(session, home.settings), each.at)
            except SigningError as fault:
                warnings.append(Sentence("warning.stamp_service_untrusted", cause=fault))
    return Warned(Stamped(documents, status.provable_until, digest, stamps[0].at if stamps else None), warnings)
