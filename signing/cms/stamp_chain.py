"""The time-stamps of one signer, and which of them still count. A later stamp keeps those under it alive."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from typing import cast

from signing.cms.signed_data import SignedData, SignerInfo
from signing.cms.stamp_coverage import KINDS, Coverage, Placed
from signing.cms.timestamps import Stamp
from signing.errors import SigningError
from signing.pki.certificates import Certificate
from signing.pki.faults import collecting
from signing.pki.verdicts import CheckedStamp, Policy, Proof


class StampChain:
    def __init__(self, signed: SignedData, info: SignerInfo, policy: Policy) -> None:
        self.info, self.policy = info, policy
        self.stamps: list[Placed] = []
        self._faults: list[SigningError] = []
        self._under: dict[Placed, set[bytes]] = {}
        self._proofs: dict[Placed, Proof | None] = {}

        def known() -> Iterator[Certificate]:
            yield from (*signed.certificates, *policy.certificates)
            yield from policy.trust.authorities

        for attribute in (each for each in info.attributes if each.oid in KINDS):
            for token in attribute.values:
                with collecting(self._faults):
                    stamp = Stamp(token, known())
                    # Data for one stamp, or for the signer, is often kept inside another stamp.
                    self.policy = replace(self.policy, trust=stamp.signed.carried.added_to(self.policy.trust))
                    self.stamps.append(Placed(stamp, attribute))

    def check(self, coverage: Coverage) -> list[CheckedStamp]:
        """Oldest first."""
        for each in self.stamps:
            with collecting(self._faults):
                self._under[each] = coverage.tokens_under(each, self.info)
        return [
            CheckedStamp(KINDS[each.attribute.oid], each.stamp.at, each.stamp.service, self._proof(each))
            for each in sorted(self.stamps, key=lambda each: each.stamp.at)
        ]

    def warnings(self) -> Iterator[SigningError]:
        for each in self._faults:
            yield SigningError("stamp_unused", "A time-stamp was not used. {cause}", cause=each)
        for stamp in (each.stamp for each, proof in self._proofs.items() if proof):
            if (end := stamp.service.key_valid_until) and stamp.at > end:
                words = "A time-stamp is dated {at}, but the term of the key of «{name}» ended at {end}."
                yield SigningError("key_term_over", words, at=stamp.at, name=stamp.service.name, end=end)

    def explained(self, fault: SigningError) -> SigningError:
        """The signer's fault, with the lapse of the stamp that might have cured it."""
        lapses = [each for each in self._faults if each.code == "proof_lapsed"]
        if lapses and fault.code in ("expired", "revoked"):
            last = max(lapses, key=lambda each: cast(datetime, each.values["until"]))
            return SigningError(fault.code, "{fault} {lapse}", fault=fault, lapse=last)
        return fault

    def _proof(self, placed: Placed) -> Proof | None:
        if placed in self._under and placed not in self._proofs:
            self._proofs[placed] = None
            above = (self._proof(each) for each, tokens in self._under.items() if placed.stamp.token in tokens)
            later = [*filter(None, above), *self.policy.proofs]
            with collecting(self._faults):
                self._proofs[placed] = placed.stamp.proof(self.policy.trust, self.policy.at, later)
        return self._proofs.get(placed)
