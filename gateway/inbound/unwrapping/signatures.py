"""A CMS signature that was found in a message."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from gateway.inbound.unwrapping.limits import Budget
from signing.buffers import Buffer, chunks
from signing.cms import verification
from signing.cms.signed_data import SignedData, SignerInfo
from signing.errors import SigningError
from signing.pki.certificates import Certificate
from signing.pki.verdicts import Policy, Verification
from signing.suites import algorithms

# Gives the certificates to try for a signature that carries none. It is called only when one is needed.
KnownCertificates = Callable[[], Sequence[Certificate]]


@dataclass
class Digests:
    """The digests of one content, each computed once."""

    content: Callable[[], Buffer]
    _known: dict[str, bytes] = field(default_factory=dict)

    def of(self, oid: str) -> bytes:
        if oid not in self._known:
            running = algorithms.hasher(oid)
            for chunk in chunks(self.content()):
                running.update(chunk)
            self._known[oid] = running.digest()
        return self._known[oid]


class Signature:
    def __init__(self, signed: SignedData, known: KnownCertificates, budget: Budget) -> None:
        """One that holds its file is kept without it, so that every signature here is a detached one."""
        self.der = signed.container.without_payload()
        self._known, self._budget = known, budget

    def covers(self, digests: Digests) -> bool:
        """Whether any signer in it signed that content. This is not yet a check of the signature."""
        return any(self._signer_covers(each, digests) for each in self._signed.signers)

    def verify(self, content: Buffer, policy: Policy) -> Verification:
        certificates = (*policy.certificates, *self._missing_certificates)
        return verification.verify(self.der, chunks(content), replace(policy, certificates=certificates))

    def _signer_covers(self, signer: SignerInfo, digests: Digests) -> bool:
        try:
            digest = digests.of(signer.digest_oid)
            if signer.content_digest is not None:
                return signer.content_digest == digest
            # With no signed attributes it states no digest, and only the signature value can tell.
            self._budget.charge_trial()
            signer.check(self._signed.certificate_of(signer, self._missing_certificates), digest)
        except SigningError as error:
            if error.code == "gost_unavailable":  # our lack, not the signature's fault
                raise
            return False
        return True

    @cached_property
    def _signed(self) -> SignedData:
        return SignedData(self.der)

    @cached_property
    def _missing_certificates(self) -> list[Certificate]:
        carried = self._signed.certificates
        names = [each.identifier for each in self._signed.signers]
        missing = [name for name in names if not any(each.is_named_by(name) for each in carried)]
        return [each for each in self._known() if any(map(each.is_named_by, missing))] if missing else []
