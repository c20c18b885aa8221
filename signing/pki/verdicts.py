"""What verification answers. Whether a signature is intact and whether its maker is trusted are told apart."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from signing.errors import SigningError
from signing.pki.certificates import Certificate
from signing.pki.faults import collecting
from signing.pki.trust import Trusted, TrustStore


@dataclass(frozen=True)
class Proof:
    """Something existed at `at`, and that can be shown until `until`."""

    at: datetime
    until: datetime
    warnings: Sequence[SigningError] = field(default=(), compare=False)  # about the revocation data of its service


def renewed(until: datetime, proofs: Iterable[Proof]) -> datetime:
    """What is valid until `until` stays provable for as long as a proof that was made before then."""
    return max([until, *(each.until for each in proofs if each.at <= until)])


@dataclass(frozen=True)
class Policy:
    """What a signer is held against."""

    trust: TrustStore
    at: datetime  # the time of the check; the signer is judged at an earlier one if that is proved
    scope: str | None = None  # an OID that the certificate must carry
    certificates: Sequence[Certificate] = ()  # for signatures that do not carry their own
    proofs: Sequence[Proof] = ()  # of the whole signature, from outside it
    recorded_at: datetime | None = None  # when it existed by somebody's clock; used only if no proof will do


@dataclass(frozen=True)
class CheckedStamp:
    kind: str  # signature, cades_c, archive_v2, archive_v3 or evidence_record
    at: datetime
    service: Certificate
    proof: Proof | None  # None if it does not count


@dataclass
class Signer:
    certificate: Certificate | None = None
    intact: bool = False
    trusted: bool = False  # never without `intact`
    fault: SigningError | None = None
    claimed_time: datetime | None = None  # the signer's own word, which proves nothing
    stamps: list[CheckedStamp] = field(default_factory=list)
    provable_until: datetime | None = None
    warnings: list[SigningError] = field(default_factory=list)  # faults that do not decide the verdict
    unchecked: list[str] = field(default_factory=list)  # the names of the unsigned attributes that were passed over
    file: str | None = None  # which file it signed, where the verdict is about several

    @property
    def stamped_at(self) -> datetime | None:
        """The time of the earliest stamp that counts."""
        return min((each.at for each in self.stamps if each.proof), default=None)

    def judge(self, certificate: Certificate, policy: Policy, carried: Sequence[Certificate]) -> None:
        """For a signature found intact. Raises why it is not trusted."""
        self.intact = True
        proofs = [*(each.proof for each in self.stamps if each.proof), *policy.proofs]
        proved_at = min([policy.at, *(each.at for each in proofs)])
        self.warnings += _key_term_warnings(certificate, self.claimed_time, proved_at)
        trust = policy.trust.helped_by((*carried, *policy.certificates))
        trusted = self._require(trust, certificate, proved_at, policy)
        self.warnings += [*trusted.warnings, *_ignored_extensions(trusted)]
        name = certificate.name
        if not certificate.may_sign:
            raise SigningError("wrong_key_usage", "The keyUsage of «{name}» does not allow signing.", name=name)
        if policy.scope and policy.scope not in certificate.scopes:
            raise SigningError(
                "missing_scope", "The certificate of «{name}» lacks the OID {oid}.", name=name, oid=policy.scope
            )
        self.trusted, self.provable_until = True, renewed(trusted.until, proofs)

    def _require(self, trust: TrustStore, certificate: Certificate, proved_at: datetime, policy: Policy) -> Trusted:
        if not (policy.recorded_at and policy.recorded_at < proved_at):
            return trust.require(certificate, proved_at)
        with collecting([]):
            return trust.require(certificate, proved_at)
        trusted = trust.require(certificate, policy.recorded_at)
        self.warnings.append(
            SigningError(
                "clock_only",
                "The signature of «{name}» is valid only if it was made by {at}. That time rests on a clock alone: "
                "no valid time-stamp proves it.",
                name=certificate.name,
                at=policy.recorded_at,
            )
        )
        return trusted


@dataclass(frozen=True)
class Verification:
    format: str
    signers: Sequence[Signer]
    content: Callable[[], Iterable[bytes]] | None = None  # what was signed, unless the signature is detached
    warnings: Sequence[SigningError] = ()  # those that concern no single signer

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


def _key_term_warnings(certificate: Certificate, dated: datetime | None, proved_at: datetime) -> Iterator[SigningError]:
    name, start, end = certificate.name, certificate.key_valid_from, certificate.key_valid_until
    if end and dated and dated > end:
        words = "The signature is dated {at}, but the term of the key of «{name}» ended at {end}."
        yield SigningError("key_term_over", words, at=dated, name=name, end=end)
    elif end and proved_at > end:
        words = "The term of the key of «{name}» ended at {end}, and no time-stamp shows that the signature is older."
        yield SigningError("key_term_unproved", words, name=name, end=end)
    if start and (earliest := min(dated or proved_at, proved_at)) < start:
        words = "The signature is dated {at}, but the term of the key of «{name}» began only at {start}."
        yield SigningError("key_term_not_begun", words, at=earliest, name=name, start=start)


def _ignored_extensions(trusted: Trusted) -> Iterator[SigningError]:
    for each in trusted.path:
        for oid in sorted(each.extensions.ignored):
            words = "The extension {oid} of «{name}» is malformed. It is not critical, so it was ignored."
            yield SigningError("extension_ignored", words, oid=oid, name=each.name)
