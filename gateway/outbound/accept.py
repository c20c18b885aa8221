"""Accepting documents. A caller hears an id only after the bytes and the journal entry are on disk."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import TypeVar

from sqlmodel import Session

from formcatalog.dates import parse_period
from gateway.documents.formats import check_outgoing
from gateway.documents.search import find
from gateway.errors import REFUSALS, AnyRefusal, Refusal
from gateway.home import Home
from gateway.outbound.batch_writer import BatchWriter, Checked
from gateway.outbound.rules import Rules
from gateway.outbound.submission import Accepted, Submission
from gateway.store import jobs
from gateway.store.label import require_label

BATCH = 200  # documents to a transaction
_In = TypeVar("_In")
_Out = TypeVar("_Out")


def accept(home: Home, submission: Submission) -> Accepted:
    (answer,) = _accept_batch(home, [submission], dry_run=False)
    if isinstance(answer, Accepted):
        return answer
    raise answer


def accept_many(
    home: Home, submissions: Iterable[Submission | AnyRefusal], *, dry_run: bool = False
) -> Iterator[Accepted | AnyRefusal]:
    """One answer to each submission, in order. A refusal, given or found, does not stop the rest.

    A dry run gives the same answers and keeps nothing. It notices repeats only within each batch of its own.
    """
    remaining = iter(submissions)
    while batch := list(islice(remaining, BATCH)):
        try:
            yield from _accept_batch(home, batch, dry_run)
        except Refusal as refusal:  # the store itself failed: nothing of this batch was kept
            yield from [refusal] * len(batch)


def _accept_batch(home: Home, batch: Sequence[Submission | AnyRefusal], dry_run: bool) -> list[Accepted | AnyRefusal]:
    submissions = [_attempt(Submission.tidied, each) for each in batch]
    party_codes = {code for each in submissions if isinstance(each, Submission) for code in each.party_codes}
    with home.reading() as session:
        require_label(session, home.blobs)
        rules = Rules(session, home, party_codes, home.clock.now())
        submissions = [_attempt(partial(_with_inherited_period, session), each) for each in submissions]
    checked = [_attempt(partial(_check, home, rules), each) for each in submissions]
    passed = [each for each in checked if isinstance(each, Checked)]
    if not passed:
        return [each for each in checked if not isinstance(each, Checked)]
    try:
        if not dry_run:
            home.blobs.send_ahead(each.staged for each in passed)
        with home.change(dry_run=dry_run) as change:
            writer = BatchWriter(home, change, passed, rules)
            answers = [_attempt(writer.take, each) for each in checked]
            if dry_run:
                return answers
            home.blobs.keep(writer.blobs)
            if home.database.is_shared:
                jobs.enqueue(change.session, writer.deliveries)
        return answers
    except OSError as error:
        raise _storage_failed(error) from error
    finally:
        for each in passed:
            each.staged.discard()


def _with_inherited_period(session: Session, submission: Submission) -> Submission:
    if not submission.replaces or submission.period:
        return submission
    earlier, _ = find(session, submission.replaces)
    return replace(submission, period=earlier.day or (parse_period(earlier.period) if earlier.period else None))


def _check(home: Home, rules: Rules, submission: Submission) -> Checked:
    route = rules.route(submission)
    try:
        staged = home.blobs.stage(rules.within_size(submission, route.form))
    except OSError as error:
        raise _storage_failed(error) from error
    try:
        # Our own copy is judged, so what is checked is what is sent.
        warnings = check_outgoing(staged.path, submission.filename, route.form, home.schemas_folder)
        return Checked(submission, route, staged, warnings)
    except BaseException:
        staged.discard()
        raise


def _attempt(step: Callable[[_In], _Out], item: _In | AnyRefusal) -> _Out | AnyRefusal:
    """Run a step on an item not yet refused; a refusal becomes the item's answer."""
    if isinstance(item, REFUSALS):
        return item
    try:
        return step(item)
    except REFUSALS as refusal:
        return refusal


def _storage_failed(error: OSError) -> Refusal:
    return Refusal("storage_unavailable.accept", cause=error.strerror or error)
