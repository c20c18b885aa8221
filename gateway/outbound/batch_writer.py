"""The last step of accepting: deciding what each submission is, and writing its rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from gateway.archive.standing import StandingContracts
from gateway.documents import editions
from gateway.documents.search import Found
from gateway.errors import Refusal
from gateway.home import Home
from gateway.messages import Sentence
from gateway.outbound.repeats import Addressed, Namesakes, Repeats
from gateway.outbound.replacing import record_replacement, stop_earlier_editions
from gateway.outbound.rules import Route, Rules
from gateway.outbound.submission import Accepted, Submission
from gateway.store.blobs import Staged
from gateway.store.ids import new_document_id
from gateway.store.journal import Change
from gateway.store.tables.documents import Delivery, Document, DocumentContract


@dataclass(frozen=True)
class Checked:
    """A submission that passed the rules, with our own copy of its file."""

    submission: Submission
    route: Route
    staged: Staged
    warnings: Sequence[Sentence]


class BatchWriter:
    """Writes one batch inside the write transaction. A submission that it refuses has written nothing."""

    def __init__(self, home: Home, change: Change, batch: Sequence[Checked], checked_by: Rules) -> None:
        party_codes = {code for each in batch for code in (each.route.party_code or "", *each.submission.party_codes)}
        addressees = {each.route.party_code or "" for each in batch}
        keys = {each.submission.key for each in batch if each.submission.key}
        names, periods = {each.submission.filename for each in batch}, {each.route.period for each in batch}
        self._settings = home.settings
        self._change = change
        self._routes_hold = checked_by.still_hold(change)
        self._rules = checked_by if self._routes_hold else Rules(change.session, home, party_codes, change.now)
        self._repeats = Repeats(change.session, {each.staged.sha256 for each in batch}, addressees, keys)
        self._namesakes = Namesakes(change.session, names, periods, addressees)
        self._standing = StandingContracts(change.session, addressees)
        self.blobs: list[Staged] = []
        self.deliveries: list[Delivery] = []

    def take(self, checked: Checked) -> Accepted:
        submission = checked.submission
        route = checked.route if self._routes_hold else self._rules.route(submission)
        if route.revision != checked.route.revision:
            raise Refusal("form_changed", form=route.form.code)
        new = Addressed(self._document(checked, route), route.party_code, submission.contracts)
        first = self._repeats.first_of(new, submission.key, submission.replaces)
        if first:
            warnings = self._as_repeat(replace(new, document=first), submission.key)
        else:
            warnings = self._as_new(new, route, submission)
            self.blobs.append(checked.staged)
        answer = first or new.document
        return Accepted(
            id=answer.id,
            duplicate=first is not None,
            form=answer.form_code,
            party=route.party_code,
            filename=answer.filename,
            period=answer.period,
            period_source=answer.period_source,
            day=answer.day,
            replaces=answer.replaces,
            warnings=[*route.warnings, *checked.warnings, *warnings],
        )

    def _document(self, checked: Checked, route: Route) -> Document:
        return Document(
            id=new_document_id(self._change.now),
            form_code=route.form.code,
            revision=route.revision,
            filename=checked.submission.filename,
            sha256=checked.staged.sha256,
            size=checked.staged.size,
            period=route.period,
            period_source=route.timing.source,
            day=route.timing.day,
            accepted_at=self._change.now,
            accepted_by=self._change.actor,
            ground=checked.submission.ground,
        )

    def _as_repeat(self, first: Addressed, key: str | None) -> list[Sentence]:
        if keys := self._repeats.bind(key, first):
            self._change.record("document.repeated", first.document.id, *keys)
        latest = editions.latest_successor(self._change.session, first.document)
        if latest is None or latest.sha256 == first.document.sha256:
            return []
        return [Sentence("warning.since_replaced", successor=latest.id)]

    def _as_new(self, new: Addressed, route: Route, submission: Submission) -> list[Sentence]:
        document = new.document
        earlier, update = self._predecessor(document, route, submission.replaces)
        if earlier is None:
            warnings = self._warn_of_namesake(document, route)
            self._store(new, route, submission.key)
            return warnings
        document.replaces = earlier[0].id
        record_replacement(self._change, earlier[1], document, stop=not update.missed_cut_off)
        self._store(new, route, submission.key)
        stop_earlier_editions(self._change, self._settings, document)
        return [Sentence("warning.updates_closed", at=update.missed_cut_off)] if update.missed_cut_off else []

    def _predecessor(self, document: Document, route: Route, named: str | None) -> tuple[Found | None, editions.Update]:
        session, form = self._change.session, route.form
        standing = editions.standing(session, document, route.party_code) if editions.has_update_rules(form) else None
        predecessor = editions.named_predecessor(session, form, document, route.party_code, named) if named else None
        return standing or predecessor, editions.judge_update(self._rules.schedule, form, document, standing)

    def _warn_of_namesake(self, document: Document, route: Route) -> list[Sentence]:
        earlier = self._namesakes.changed_by(document, route.party_code)
        if earlier is None:
            return []
        latest = editions.latest_successor(self._change.session, earlier) or earlier
        return [Sentence("warning.same_name", filename=document.filename, earlier=earlier.id, latest=latest.id)]

    def _store(self, new: Addressed, route: Route, key: str | None) -> None:
        document, now = new.document, self._change.now
        delivery = Delivery(
            document_id=document.id,
            party_code=route.party_code,
            channel=route.form.channel,
            queued_at=now,
            due_at=route.timing.due_at,
            next_attempt_at=now,
        )
        named = [DocumentContract(document_id=document.id, contract=each) for each in new.contracts]
        contracts = named or self._standing.links(document, route.form, route.party_code)
        self._repeats.remember(new)
        self._namesakes.remember(document, route.party_code)
        self.deliveries.append(delivery)
        keys = self._repeats.bind(key, new)
        self._change.record("document.accepted", document.id, document, delivery, *contracts, *keys)
