"""Recording changes to forms. Each is a dated revision, so an accepted document keeps its row."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

from sqlmodel import Session, col, select

from formcatalog.catalog import Revision
from formcatalog.changes import FormChange
from formcatalog.forms import Form
from formcatalog.lint import lint_form
from gateway.clock import moscow_date
from gateway.errors import Refusal
from gateway.home import Home
from gateway.messages import Sentence
from gateway.registry.catalog import StoredCatalog, add_revisions
from gateway.registry.groups import Groups
from gateway.registry.schedule import Schedule
from gateway.registry.schemas import schema_of
from gateway.store.journal import Change
from gateway.store.tables.documents import Delivery, Document, State
from gateway.text import one_line

_MOST_NAMED = 10


@dataclass(frozen=True)
class Effective:
    """From when a change holds, and why it is made."""

    since: date
    reason: str = ""
    backdate: bool = False  # whether `since` may be in the past


def record_changes(
    home: Home, change: Change, changes: Sequence[FormChange], when: Effective, *, dry_run: bool = False
) -> list[Sentence]:
    """Returns warnings. A dry run goes on past a date in the past, and warns that the real one would not."""
    catalog, warnings = StoredCatalog(change.session), []
    if changes and when.since < moscow_date(change.now) and not when.backdate:
        refusal = Refusal("past_date.form", day=when.since)
        if not dry_run:
            raise refusal
        warnings.append(Sentence("warning.real_import_refused", cause=refusal))
    forms = [each.after for each in changes if each.after]
    _require_references(home, change.session, forms)
    warnings += [Sentence("warning.of_form", form=f.code, words=flaw.remark) for f in forms for flaw in lint_form(f)]
    reason = when.reason and one_line(when.reason, "reason")
    add_revisions(change, [Revision(each.code, when.since, each.after, reason) for each in changes])
    known = {form.code for form in catalog.every_row()}
    for each in (each for each in changes if each.code in known):
        warnings += _carry_forward(change, catalog.history(each.code), each, when.since)
        warnings += _still_unprotected(change.session, catalog, each)
    return warnings


def _require_references(home: Home, session: Session, forms: Sequence[Form]) -> None:
    schedule, groups = Schedule(session, home.settings), Groups(session)
    for form in forms:
        for name in filter(None, (form.deadline, form.update_deadline)):
            schedule.rule(name)
        if form.xsd:
            schema_of(form, home.schemas_folder)
        if form.expected:
            groups.require(form.expected)


def _carry_forward(change: Change, history: Sequence[Revision], made: FormChange, since: date) -> list[Sentence]:
    if not (later := [revision.start for revision in history if revision.start > since]):
        return []
    if not (carried := list(made.carried_forward(history, since))):
        return [Sentence("warning.later_revision_stands", form=made.code, day=later[0])]
    add_revisions(change, carried)
    return [Sentence("warning.carried_forward", form=made.code, day=later[0])]


def _still_unprotected(session: Session, catalog: StoredCatalog, made: FormChange) -> Iterator[Sentence]:
    """The operator who turns encryption or signing on may think that it covers what is already queued."""
    now_encrypted, now_signed = (
        name in made.columns and made.columns[name].to for name in ("encrypt", "signature_oid")
    )
    if not (now_encrypted or now_signed):
        return
    query = select(Document.id, Document.revision).join(Delivery).order_by(col(Document.id))
    rows = session.exec(query.where(Document.form_code == made.code, Delivery.state == State.QUEUED)).all()
    queued = {document_id: catalog.governing(revision) for document_id, revision in rows}
    if now_encrypted and (ids := [each for each, form in queued.items() if not form.encrypt]):
        yield Sentence("warning.queued_in_clear", form=made.code, count=len(ids), ids=_first_few(ids))
    if now_signed and (ids := [each for each, form in queued.items() if not form.signature_oid]):
        yield Sentence("warning.queued_unsigned", form=made.code, count=len(ids), ids=_first_few(ids))


def _first_few(ids: list[str]) -> list[str]:
    return ids if len(ids) <= _MOST_NAMED else [*ids[:_MOST_NAMED], "…"]
