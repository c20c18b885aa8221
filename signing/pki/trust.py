"""Whether to believe a certificate at a given time: a path to a root, dates, and revocation."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass
from datetime import datetime

from signing.errors import SigningError
from signing.pki import constraints, revocation
from signing.pki.certificates import Certificate
from signing.pki.crls import Crl
from signing.pki.faults import collecting, or_else
from signing.pki.ocsp import OcspAnswer
from signing.pki.paths import Path, Search, find_paths, links
from signing.pki.revocation import Revocation, Status
from signing.pki.sources import InMemory, Source, read_trust_file

__all__ = ["Responders", "TrustStore", "Trusted", "read_trust_file", "revoked"]

Responders = Callable[[Certificate, Certificate], OcspAnswer]  # asks about a certificate, given with its issuer


@dataclass(frozen=True)
class Trusted:
    path: Path
    warnings: tuple[SigningError, ...]
    until: datetime  # when a certificate of the path expires, or is known to have been revoked


class TrustStore:
    """Self-signed `authorities` are the roots. The others only help to build a path."""

    def __init__(
        self,
        authorities: Iterable[Certificate] = (),
        crls: Iterable[Crl] = (),
        *,
        require_crl: bool = False,
        source: Source | None = None,
    ) -> None:
        self._sources: tuple[Source, ...] = (InMemory(authorities, crls, ()), *filter(None, [source]))
        self._require_crl = require_crl
        self._responders: Responders | None = None
        self._asked: dict[Certificate, OcspAnswer | SigningError] = {}
        self._helpers: tuple[Certificate, ...] = ()
        self._searches: dict[Certificate, Search] = {}

    def extended(
        self, authorities: Iterable[Certificate], crls: Iterable[Crl], answers: Iterable[OcspAnswer] = ()
    ) -> "TrustStore":
        store = copy(self)
        store._sources, store._searches = (*self._sources, InMemory(authorities, crls, answers)), {}
        return store

    def helped_by(self, certificates: Iterable[Certificate]) -> "TrustStore":
        """With certificates that may complete a path, or be an OCSP responder's. None of them becomes a root."""
        store = copy(self)
        store._helpers, store._searches = tuple(dict.fromkeys((*self._helpers, *certificates))), {}
        return store

    def asking(self, responders: Responders) -> "TrustStore":
        """One whose `require` also asks OCSP responders, once for each certificate."""
        store = copy(self)
        store._responders, store._asked = responders, {}
        return store

    @property
    def authorities(self) -> tuple[Certificate, ...]:
        """All of them, which is slow in a large store."""
        return tuple(each for source in self._sources for each in source.authorities(None))

    @property
    def crls(self) -> tuple[Crl, ...]:
        """All of them, which is slow in a large store."""
        return tuple(each for source in self._sources for each in source.crls(None))

    @property
    def is_empty(self) -> bool:
        return not self.authorities

    def named(self, name: str) -> list[Certificate]:
        """The authorities whose subject has this `Name.key`."""
        return [each for source in self._sources for each in source.authorities(name) if each.subject.key == name]

    def holds(self, certificate: Certificate) -> bool:
        return certificate in self.named(certificate.subject.key)

    def require(self, certificate: Certificate, at: datetime, carried: Sequence[Certificate] = ()) -> Trusted:
        """Raise, with the cause, unless the certificate deserves trust at that time."""
        if carried:
            return self.helped_by(carried).require(certificate, at)
        search, trusted = self._search(certificate), []
        faults: list[SigningError] = []
        for path in filter(self._is_rooted, search.paths):
            with collecting(faults):
                trusted.append(self._judge(path, at))
        if trusted:
            return max(trusted, key=lambda each: each.until)
        issuer = search.paths[-1][-1].issuer_name
        unknown = SigningError("unknown_issuer", "No loaded root vouches for «{issuer}», the issuer.", issuer=issuer)
        raise next(iter((*faults, *search.faults)), unknown)

    def require_unrevoked(self, certificate: Certificate, at: datetime) -> None:
        """The test for our own signing and encrypting, which need no root."""
        path = self.known_path(certificate.checked())
        if len(path) == 1 and not self._is_rooted(path):
            for fault in self._search(certificate).faults:
                raise fault
            if self._require_crl:
                issuer = certificate.issuer_name
                raise SigningError("crl_missing", "«{issuer}» is not loaded, so it has no CRL.", issuer=issuer)
        self._check_revocation(path, at)

    def is_revoked(self, certificate: Certificate, at: datetime) -> bool:
        return any(entry.at <= at for _, entry in self.revocations(self.known_path(certificate)))

    def known_path(self, certificate: Certificate) -> Path:
        """The way up through the loaded authorities, to a root if there is one."""
        paths = self._search(certificate).paths
        return next(filter(self._is_rooted, paths), paths[-1])

    def intermediates(self, certificate: Certificate) -> Path:
        """The CAs below the root. A signature carries them, so that recipients need only the root."""
        return tuple(each for each in self.known_path(certificate)[1:] if not each.is_root)

    def revocations(self, path: Path) -> Iterator[tuple[Certificate, Revocation]]:
        for certificate, issuer in links(path):
            for each in revocation.standing(self._statuses(certificate, issuer)):
                yield certificate, each

    def lists_of(self, issuer: Certificate) -> list[Crl]:
        """Newest first."""
        named = (each for source in self._sources for each in source.crls(issuer.subject.key))
        made = (each for each in named if or_else(False, each.is_by, issuer))
        return sorted(made, key=lambda each: (each.issued_at, each.number), reverse=True)

    def lists_for(self, path: Path) -> list[Crl]:
        """Only the CRLs that vouch for a certificate of the path, or revoke one."""
        return [
            crl
            for certificate, issuer in links(path)
            for crl in self.lists_of(issuer)
            if (status := crl.status_of(certificate)) and (status.reasons or status.revocation)
        ]

    def _search(self, certificate: Certificate) -> Search:
        if certificate not in self._searches:
            self._searches[certificate] = find_paths(certificate, self._candidates)
        return self._searches[certificate]

    def _candidates(self, certificate: Certificate) -> list[Certificate]:
        name = certificate.issuer.key
        helpers = [each for each in self._helpers if each.subject.key == name]
        return [] if self._is_rooted((certificate,)) else self.named(name) + helpers

    def _is_rooted(self, path: Path) -> bool:
        return path[-1].is_root and self.holds(path[-1])

    def _judge(self, path: Path, at: datetime) -> Trusted:
        _check_dates_and_roles(path, at)
        if fault := constraints.violation(path):
            raise fault.with_traceback(None)  # it is remembered, and may be raised often
        unanswered = self._ask(path, at)
        gaps = self._check_revocation(path, at)
        ends = [*(each.not_after for each in path), *(entry.at for _, entry in self.revocations(path))]
        return Trusted(path, (*unanswered, *gaps), min(ends))

    def _ask(self, path: Path, at: datetime) -> list[SigningError]:
        """Returns why some answers could not be had."""
        if not self._responders:
            return []
        for certificate, issuer in links(path):
            if certificate not in self._asked and not revocation.is_settled(self._statuses(certificate, issuer), at):
                faults: list[SigningError] = []
                with collecting(faults):
                    self._asked[certificate] = self._responders(certificate, issuer)
                if faults:
                    self._asked[certificate] = faults[0]
        return [fault for each in path if isinstance(fault := self._asked.get(each), SigningError)]

    def _check_revocation(self, path: Path, at: datetime) -> list[SigningError]:
        for certificate, entry in self.revocations(path):
            if entry.at <= at:
                raise revoked(certificate, entry)
        found = (revocation.gap(self._statuses(each, issuer), each, at) for each, issuer in links(path))
        gaps = [each for each in found if each]
        if gaps and self._require_crl:
            raise gaps[0]
        return gaps

    def _statuses(self, certificate: Certificate, issuer: Certificate) -> list[Status]:
        answers = [each for source in self._sources for each in source.answers(issuer.subject.key)]
        answers += [asked] if isinstance(asked := self._asked.get(certificate), OcspAnswer) else []
        answered = [
            status
            for each in answers
            if (status := each.status_of(certificate, issuer)) and self._is_authorised(each, issuer)
        ]
        return self._listed(certificate, issuer) + answered

    def _listed(self, certificate: Certificate, issuer: Certificate) -> list[Status]:
        return [status for each in self.lists_of(issuer) if (status := each.status_of(certificate))]

    def _is_authorised(self, answer: OcspAnswer, issuer: Certificate) -> bool:
        """A revoked responder's earlier answers are treated as a time-stamp service's earlier stamps are."""
        return any(
            responder == issuer
            or all(
                each.spares_earlier_stamps and answer.produced_at < each.at
                for each in revocation.standing(self._listed(responder, issuer))
            )
            for responder in answer.responders(issuer, self._helpers)
        )


def revoked(certificate: Certificate, entry: Revocation) -> SigningError:
    name, at = certificate.name, entry.at
    if entry.reason == revocation.ON_HOLD:
        return SigningError("revoked", "The certificate of «{name}» was revoked, as a hold, at {at}.", name=name, at=at)
    return SigningError("revoked", "The certificate of «{name}» was revoked at {at}.", name=name, at=at)


def _check_dates_and_roles(path: Path, at: datetime) -> None:
    for each in path:
        name = each.checked().name
        if at > each.not_after:
            raise SigningError("expired", "The certificate of «{name}» expired at {at}.", name=name, at=each.not_after)
        if at < each.not_before:
            raise SigningError(
                "not_yet_valid", "The certificate of «{name}» is not valid until {at}.", name=name, at=each.not_before
            )
    for each in path[1:]:
        # An old root may have no basicConstraints at all; loading it was the operator's decision.
        if not (each.is_ca or (each is path[-1] and each.is_ca is None)):
            raise SigningError(
                "not_an_authority", "«{name}» is not a CA, and may issue no certificate.", name=each.name
            )
