"""What the console's first page says of the archive."""

from collections.abc import Sequence
from dataclasses import dataclass

from gateway.archive.restored import awaits_review
from gateway.home import Home
from gateway.messages import Sentence
from gateway.operations.integrity import reread_status
from gateway.operations.last_check import last_check
from gateway.operations.proofs import proof_status, status_warnings


@dataclass(frozen=True)
class ArchiveHealth:
    awaits_review: bool  # it was restored, and is not resumed yet
    is_damaged: bool
    proof_warnings: Sequence[Sentence]

    @property
    def needs_attention(self) -> bool:
        return self.awaits_review or self.is_damaged or bool(self.proof_warnings)


def archive_health(home: Home) -> ArchiveHealth:
    with home.reading() as session:
        was_restored = awaits_review(session)
    check = last_check(home)
    is_damaged = bool(reread_status(home).damaged or (check and check.problems))
    return ArchiveHealth(was_restored, is_damaged, list(status_warnings(proof_status(home), home.clock.now())))
