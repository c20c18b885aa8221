"""Accepting documents. A caller hears an id only after the bytes and the journal entry are on disk."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import TypeVar

from sqlmodel import Session

from formcatalog.dates import parse_period
from gateway.clock import iso
from gateway.documents import editions
from gateway.documents.evidence import record_evidence
from gateway.documents.formats import check_outgoing
from gateway.documents.search import find
from gateway.errors import REFUSALS, AnyRefusal, Refusal
from gateway.home import Home
from gateway.outbound.repeats import Repeats, Sending
from gateway.outbound.rules import Route, Rules
from gateway.outbound.submission import Accepted, Submission
from gateway.store import jobs
from gateway.store.blobs import Staged
from gateway.store.ids import new_document_id
from gateway.store.journal import Change
from gateway.store.label import require_label
from gateway.store.tables.documents import Delivery, Document, DocumentContract, State

BATCH = 200  # documents to a transaction
_In = TypeVar("_In")
_Out = TypeVar("_Out")


@dataclass(frozen=True)
class _Checked:
    submission: Submission
    route: Route
    staged: Staged
    warnings: list[str]


def accept(home: Home, submission: Submission) -> Accepted:
    (answer,) = _accept_batch(home, [submission])
    if isinstance(answer, Accepted):
        return answer
    raise answer


def accept_many(home: Home, submissions: Iterable[Submission | AnyRefusal]) -> Iterator[Accepted | AnyRefusal]:
    """One answer to each submission, in order. A refusal, given or found, does not stop the rest."""
    remaining = iter(submissions)
    while batch := list(islice(remaining, BATCH)):
        try:
            yield from _accept_batch(home, batch)
        except Refusal as refusal:  # the store itself failed: nothing of this batch was kept
            yield from [refusal] * len(batch)


def _accept_batch(home: Home, batch: Sequence[Submission | AnyRefusal]) -> list[Accepted | AnyRefusal]:
    submissions = [_attempt(Submission.tidied, each) for each in batch]
    party_codes = {code for each in submissions if isinstance(each, Submission) for code in each.party_codes}
    with home.reading() as session:
        require_label(session, home.blobs)
        rules = Rules(session, home.settings, party_codes, home.clock.now())
        submissions = [_attempt(partial(_with_inherited_period, session), each) for each in submissions]
    checked = [_attempt(partial(_check, home, rules), each) for each in submissions]
    passed = [each for each in checked if isinstance(each, _Checked)]
    if not passed:
        return [each for each in checked if not isinstance(each, _Checked)]
    try:
        home.blobs.send_ahead(each.staged for each in passed)
        with home.change() as change:
            intake = _Intake(home, change, passed)
            answers = [_attempt(intake.take, each) for each in checked]
            home.blobs.keep(intake.blobs)
            if home.database.is_shared:
                jobs.enqueue(change.session, intake.deliveries)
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
    return replace(submission, period=parse_period(earlier.period) if earlier.period else None)


def _check(home: Home, rules: Rules, submission: Submission) -> _Checked:
    route = rules.route(submission)
    try:
        staged = home.blobs.stage(rules.within_size(submission, route.form))
    except OSError as error:
        raise _storage_failed(error) from error
    try:
        # Our own copy is judged, so what is checked is what is sent.
        warnings = check_outgoing(staged.path, submission.filename, route.form, home.schemas_folder)
        return _Checked(submission, route, staged, warnings)
    except BaseException:
        staged.discard()
        raise


class _Intake:
    """Writes one batch, inside the write transaction."""

    def __init__(self, home: Home, change: Change, batch: Sequence[_Checked]) -> None:
        party_codes = {code for each in batch for code in (each.route.party_code or "", *each.submission.party_codes)}
        addressees = {each.route.party_code or "" for each in batch}
        keys = {each.submission.key for each in batch if each.submission.key}
        self._change = change
        self._rules = Rules(change.session, home.settings, party_codes, change.now)
        self._repeats = Repeats(change.session, {each.staged.sha256 for each in batch}, addressees, keys)
        self.blobs: list[Staged] = []
        self.deliveries: list[Delivery] = []

    def take(self, checked: _Checked) -> Accepted:
        submission, staged, now = checked.submission, checked.staged, self._change.now
        route = self._rules.route(submission)  # again: the registry or the date may have changed meanwhile
        if route.revision != checked.route.revision:
            raise Refusal("form_changed", f"{route.form.code} was amended while the file was read. Send it again.")
        document = Document(
            id=new_document_id(now),
            form_code=route.form.code,
            revision=route.revision,
            filename=submission.filename,
            sha256=staged.sha256,
            size=staged.size,
            period=str(route.timing.period) if route.timing.period else None,
            period_source=route.timing.source,
            accepted_at=now,
            accepted_by=self._change.actor,
            ground=submission.ground,
        )
        sending = Sending(document, route.party_code, submission.contracts)
        first = self._repeats.first_of(sending, submission.key, submission.replaces)
        warnings = [*route.warnings, *checked.warnings]
        if first is None:
            if submission.replaces or submission.ground or editions.has_update_rules(route.form):
                warnings += self._as_update(document, route, submission.replaces)
            self._store(sending, route, submission.key)
            self.blobs.append(staged)
        else:
            warnings += self._as_repeat(replace(sending, document=first), submission.key)
        answer = first or document
        return Accepted(
            id=answer.id,
            duplicate=first is not None,
            form=answer.form_code,
            party=route.party_code,
            filename=answer.filename,
            period=answer.period,
            period_source=answer.period_source,
            replaces=answer.replaces,
            warnings=warnings,
        )

    def _as_repeat(self, first: Sending, key: str | None) -> list[str]:
        """Returns warnings."""
        if keys := self._repeats.bind(key, first):
            self._change.record("document.repeated", first.document.id, *keys)
        latest = editions.latest_successor(self._change.session, first.document)
        if latest is None or latest.sha256 == first.document.sha256:
            return []
        return [f"It has since been replaced. To go back to this file, send it with --replaces {latest.id}."]

    def _as_update(self, document: Document, route: Route, named: str | None) -> list[str]:
        """Link the document to the one it replaces, if any. Returns warnings."""
        session = self._change.session
        earlier = (
            editions.standing(session, document, route.party_code) if editions.has_update_rules(route.form) else None
        )
        if named:
            predecessor = editions.named_predecessor(session, route.form, document, route.party_code, named)
            earlier = earlier or predecessor
        update = editions.judge_update(self._rules.schedule, route.form, document, earlier)
        if not update.earlier:
            return []
        replaced, delivery = update.earlier
        document.replaces = replaced.id
        stop = State.CANCELLED if delivery.state == State.QUEUED and not update.missed_cut_off else None
        record_evidence(self._change, delivery, "replaced", f"Replaced by {document.id}.", to=stop, by=document.id)
        if not update.missed_cut_off:
            return []
        return [f"Updates closed at {iso(update.missed_cut_off)}, so this may be left without consideration."]

    def _store(self, sending: Sending, route: Route, key: str | None) -> None:
        document, now = sending.document, self._change.now
        delivery = Delivery(
            document_id=document.id,
            party_code=route.party_code,
            channel=route.form.channel,
            queued_at=now,
            due_at=route.timing.due_at,
            next_attempt_at=now,
        )
        contracts = [DocumentContract(document_id=document.id, contract=each) for each in sending.contracts]
        self._repeats.remember(sending)
        self.deliveries.append(delivery)
        self._change.record(
            "document.accepted",
            document.id,
            document,
            delivery,
            *contracts,
            *self._repeats.bind(key, sending),
        )


def _attempt(step: Callable[[_In], _Out], item: _In | AnyRefusal) -> _Out | AnyRefusal:
    """Run a step on an item not yet refused; a refusal becomes the item's answer."""
    if isinstance(item, REFUSALS):
        return item
    try:
        return step(item)
    except REFUSALS as refusal:
        return refusal


def _storage_failed(error: OSError) -> Refusal:
    return Refusal("storage_unavailable", f"The document could not be stored: {error.strerror}. Nothing was accepted.")
