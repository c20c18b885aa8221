"""What CRLs and OCSP answers say of one certificate, and what follows from all of them together."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from signing.errors import SigningError
from signing.pki.certificates import Certificate
from signing.pki.extensions import ALL_REASONS

ON_HOLD = 6  # the same number in CRLReason and in ReasonFlags
_KEY_STAYED_SECRET = (0, 3, 4, 5)  # unspecified, affiliationChanged, superseded, cessationOfOperation


@dataclass(frozen=True)
class Revocation:
    at: datetime
    reason: int | None  # a CRLReason, if the CA gave one

    @property
    def spares_earlier_stamps(self) -> bool:
        """RFC 3161, section 4. With any other reason, or with none, a thief may hold the key and stamp any date."""
        return self.reason in _KEY_STAYED_SECRET


@dataclass(frozen=True)
class Status:
    """The word of one CRL or OCSP answer."""

    issued_at: datetime
    fresh_until: datetime | None
    revocation: Revocation | None
    reasons: frozenset[int]  # had the certificate been revoked for one of these, this would say so
    number: int = 0  # orders two CRLs of the same second

    def lifts(self, hold: "Status") -> bool:
        is_later = (self.issued_at, self.number) > (hold.issued_at, hold.number)
        return is_later and ON_HOLD in self.reasons and self.revocation is None


def standing(statuses: Sequence[Status]) -> list[Revocation]:
    """The revocations that count, earliest first. Only a hold can be taken back."""
    found = (
        each.revocation
        for each in statuses
        if each.revocation and not (each.revocation.reason == ON_HOLD and any(one.lifts(each) for one in statuses))
    )
    return sorted(found, key=lambda each: each.at)


def is_settled(statuses: Sequence[Status], at: datetime) -> bool:
    """Whether the CA has already spoken of that moment, so that there is no need to ask."""
    return _cover_all([each for each in statuses if each.issued_at >= at])


def gap(statuses: Sequence[Status], certificate: Certificate, at: datetime) -> SigningError | None:
    """Why a revocation before that moment could have gone unnoticed."""
    name, issuer = certificate.name, certificate.issuer_name
    if not _cover_all(statuses):
        return SigningError("crl_missing", "No CRL of «{issuer}» covers «{name}».", issuer=issuer, name=name)
    if _cover_all([each for each in statuses if not each.fresh_until or at <= each.fresh_until]):
        return None
    since = max(each.fresh_until for each in statuses if each.reasons and each.fresh_until and each.fresh_until < at)
    return SigningError(
        "crl_stale", "The revocation data of «{issuer}» is stale since {since}.", issuer=issuer, since=since
    )


def _cover_all(statuses: Sequence[Status]) -> bool:
    return ALL_REASONS.issubset(reason for each in statuses for reason in each.reasons)
