"""Reading an uploaded amendment, and applying exactly what was read."""

import hashlib
import json
from dataclasses import dataclass
from datetime import date

from gateway.errors import Refusal
from gateway.home import Home
from gateway.messages import Sentence
from gateway.operations.applying_once import Outcome, apply_once
from gateway.operations.catalog import CatalogDifference, import_amendment
from gateway.operations.revisions import Effective
from gateway.operations.uploads import UploadSet
from gateway.results import Warned, to_json
from gateway.text import printable


@dataclass(frozen=True)
class AmendmentPreview:
    since: date
    difference: CatalogDifference

    @property
    def digest(self) -> str:
        """It stands for the date and for every form as it is and as it would be."""
        return hashlib.sha256(json.dumps(to_json([self.since, self.difference.forms])).encode()).hexdigest()


def preview_amendment(home: Home, files: UploadSet, since: date | None) -> AmendmentPreview:
    """Without `since`, the date is the one that the file states. A date in the past is left to the confirmation."""
    tried = import_amendment(home, files.path(0).read_bytes(), files.names[0], since=since, backdate=True, dry_run=True)
    return AmendmentPreview(tried.from_, tried.difference)


def apply_amendment(home: Home, files: UploadSet, digest: str, when: Effective) -> Outcome:
    """`digest` is that of the preview which the person has read."""

    def apply() -> Outcome:
        preview = preview_amendment(home, files, when.since)
        if preview.digest != digest:
            raise Refusal("preview_outdated")
        done = import_amendment(
            home,
            files.path(0).read_bytes(),
            files.names[0],
            since=when.since,
            reason=when.reason or printable(files.names[0]),
            backdate=when.backdate,
            shown=preview.difference.forms,
        ).difference
        summary = Sentence(
            "phrase.amendment_applied",
            day=when.since,
            added=len(done.added),
            changed=len(done.changed),
            retired=len(done.retired),
        )
        return Warned(summary, done.warnings)

    return apply_once(files, apply)
