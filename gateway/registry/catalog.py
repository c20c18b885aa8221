"""The home's catalog: dated revisions that are only ever added to."""

from collections.abc import Iterable
from datetime import date

from sqlmodel import Session, col, func, select

from formcatalog.catalog import Catalog, Revision
from formcatalog.forms import Form
from gateway.store.journal import Change
from gateway.store.tables.registry import FormRevision


class StoredCatalog(Catalog):
    """A catalog that also knows each row's number, by which a document keeps its row for life."""

    def __init__(self, session: Session) -> None:
        rows = session.exec(select(FormRevision).order_by(col(FormRevision.number))).all()
        self.numbered = {row.number: Form.from_dict(row.form) for row in rows if row.form}
        self._numbers = {id(form): number for number, form in self.numbered.items()}
        super().__init__(Revision(row.code, row.since, self.numbered.get(row.number), row.reason) for row in rows)

    def revision_number(self, code: str, on: date) -> int:
        return self._numbers[id(self.form(code, on))]

    def governing(self, revision_number: int) -> Form:
        return self.numbered[revision_number]


def governing_form(session: Session, revision_number: int) -> Form:
    """The row of one document, without reading the whole catalog."""
    return Form.from_dict(session.get_one(FormRevision, revision_number).form or {})


def add_revisions(change: Change, revisions: Iterable[Revision]) -> None:
    last = change.session.exec(select(func.max(FormRevision.number))).one() or 0
    for number, revision in enumerate(revisions, start=last + 1):
        row = FormRevision(
            number=number,
            code=revision.code,
            since=revision.since,
            form=revision.form.as_dict() if revision.form else None,
            reason=revision.reason,
            actor=change.actor,
            recorded_at=change.now,
        )
        change.record("form.revised" if revision.form else "form.retired", revision.code, row)
