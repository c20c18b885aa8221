"""What verification answers. Whether a signature is intact and whether its maker is trusted are told apart."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from signing.errors import SigningError
from signing.pki.certificates import Certificate
from signing.pki.trust import TrustStore


@dataclass(frozen=True)
class Policy:
    """What a signer is held against."""

    trust: TrustStore
    at: datetime  # a valid time-stamp that is earlier takes its place
    scope: str | None = None  # an OID that the certificate must carry
    certificates: Sequence[Certificate] = ()  # for signatures that do not carry their own


@dataclass
class Signer:
    certificate: Certificate | None = None
    intact: bool = False
    trusted: bool = False  # never without `intact`
    fault: SigningError | None = None
    claimed_time: datetime | None = None  # the signer's own word, which proves nothing
    stamped_at: datetime | None = None
    provable_until: datetime | None = None
    warnings: list[Any] = field(default_factory=list)

    def judge(self, certificate: Certificate, policy: Policy, carried: Sequence[Certificate]) -> None:
        """For a signature found intact. Raises why it is not trusted."""
        self.intact = True
        at = min(policy.at, self.stamped_at or policy.at)
        trusted = policy.trust.require(certificate, at, (*carried, *policy.certificates))
        self.warnings += trusted.warnings
        if not certificate.may_sign:
            raise SigningError("wrong_key_usage", f"The keyUsage of «{certificate.name}» does not allow signing.")
        if policy.scope and policy.scope not in certificate.scopes:
            raise SigningError(
                "missing_scope", f"The certificate of «{certificate.name}» lacks the OID {policy.scope}."
            )
        self.trusted, self.provable_until = True, min(each.not_after for each in trusted.path)


@dataclass(frozen=True)
class Verification:
    format: str
    signers: Sequence[Signer]
    content: Callable[[], Iterable[bytes]] | None = None  # what was signed, unless the signature is detached

    def __bool__(self) -> bool:
        """So that `if verify(...)` cannot pass a forged or untrusted signature."""
        return self.intact and self.trusted

    @property
    def intact(self) -> bool:
        return bool(self.signers) and all(each.intact for each in self.signers)

    @property
    def trusted(self) -> bool:
        return bool(self.signers) and all(each.trusted for each in self.signers)

    @property
    def provable_until(self) -> datetime | None:
        """Until when every signature can be shown to be valid, unless a later stamp renews the proof."""
        ends = [each.provable_until for each in self.signers if each.provable_until]
        return min(ends) if self.trusted and ends else None

    @property
    def fault(self) -> SigningError | None:
        """The gravest one."""
        return next((each.fault for each in sorted(self.signers, key=lambda each: each.intact) if each.fault), None)

    def require_intact(self) -> Certificate:
        """The first signer's certificate. Raises unless every signature is intact."""
        certificate = self.signers[0].certificate
        if not (self.intact and certificate):
            raise self.fault or SigningError("not_signed", "There is no signature.")
        return certificate
