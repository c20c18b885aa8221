"""Applying an uploaded file once, however often its confirmation is sent."""

from collections.abc import Callable

from gateway.messages import Sentence
from gateway.operations.uploads import UploadSet
from gateway.results import Warned

Outcome = Warned[Sentence]  # what was done, in one sentence


def apply_once(files: UploadSet, apply: Callable[[], Outcome]) -> Outcome:
    """A later call gives the outcome of the first. A call that is refused does not count."""
    with files.changing():
        if earlier := outcome_of(files):
            return earlier
        outcome = apply()
        files.notes["outcome"] = [each.to_stored() for each in (outcome.result, *outcome.warnings)]
    return outcome


def outcome_of(files: UploadSet) -> Outcome | None:
    """None until the files have been applied."""
    stored = [Sentence.from_stored(each) for each in files.notes.get("outcome", ())]
    return Warned(stored[0], stored[1:]) if stored else None
