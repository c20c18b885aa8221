"""Reading the evidence of the first release, which does not say what sending it is about."""

from collections.abc import Sequence
from datetime import datetime

from sqlmodel import Session

from gateway.store.tables.alerts import Alert
from gateway.store.tables.documents import Evidence, SealedCopy

_ANSWERS = ("bounce", "delay", "delivered", "report", "receipt")


class OldEvidence:
    """Is shown one delivery's evidence, oldest first."""

    def __init__(self, session: Session, copies: Sequence[SealedCopy]) -> None:
        self._session = session
        self._copies = copies
        self._retried_at: datetime | None = None

    def sending_of(self, evidence: Evidence) -> str | None:
        """The id of the sealed message that the first release took the evidence to be about."""
        if evidence.kind == "retried":
            self._retried_at = evidence.at
        possible = [each for each in self._copies if each.sealed_at <= evidence.at]
        if message_id := evidence.facts.get("message_id"):
            possible = [each for each in self._copies if each.message_id == message_id]
        elif evidence.kind == "sent" or (evidence.kind == "bounce" and not self._raised_alert(evidence)):
            possible = self._before_retry(possible) or possible[:-1]
        elif evidence.kind not in _ANSWERS:
            return None
        if address := evidence.facts.get("address"):
            possible = [each for each in possible if address in each.addresses]
        return possible[-1].id if possible else None

    def _before_retry(self, copies: Sequence[SealedCopy]) -> list[SealedCopy]:
        return [each for each in copies if self._retried_at and each.sealed_at < self._retried_at]

    def _raised_alert(self, bounce: Evidence) -> bool:
        """The first release raised one for a bounce of the latest message, and none for that of an earlier one."""
        return any(self._session.get(Alert, f"{kind}:{bounce.id}") for kind in ("bounce", "delivery_failed"))


def is_rejection(receipt: Evidence) -> bool:
    """The first release kept the verdict only in its words."""
    return bool(receipt.facts.get("rejected", receipt.detail.startswith("Rejected by ")))
