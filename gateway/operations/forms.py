"""Adding, amending and retiring one form, and showing its history."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from typing import Any

from sqlmodel import Session, select

from formcatalog.changes import CellChange, FormChange, compare
from formcatalog.columns import columns_for, parse_code
from formcatalog.errors import CatalogError
from formcatalog.forms import Form
from formcatalog.spelling import latin
from gateway.errors import Refusal
from gateway.home import Home
from gateway.messages import Sentence
from gateway.operations.revisions import Effective, record_changes
from gateway.registry.catalog import StoredCatalog
from gateway.registry.roles import load_roles, require_own_role
from gateway.results import HIDDEN, INLINE
from gateway.store.tables.registry import FormRevision
from gateway.text import printable

Cells = Mapping[str, str | bool]  # by the column's name: text as a table would hold it, or a flag
_DEFAULTS = {"basis": "", "confirm": False, "viewer": None, "retention": None, "site_access": None}
_NEVER_ASSUMED = ("title", "format", "recipient", "channel", "encrypt", "signature_oid")


@dataclass(frozen=True)
class RevisedForm:
    form: Form = field(metadata=INLINE)
    from_: date
    warnings: Sequence[Sentence]
    changes: Sequence[FormChange] = field(metadata=HIDDEN)  # empty if the form already read so


@dataclass(frozen=True)
class RetiredForm:
    code: str
    from_: date
    warnings: Sequence[Sentence]


@dataclass(frozen=True)
class RevisionView:
    from_: date | None
    action: str  # added, changed or retired
    columns: Mapping[str, CellChange]
    reason: str
    actor: str
    recorded_at: datetime
    form: Form | None


def add_form(home: Home, code: str, cells: Cells, like: str | None, when: Effective) -> RevisedForm:
    """Columns that `cells` leaves out are taken from the form `like`."""
    code = parse_code(code)
    with home.change() as change:
        catalog, values = StoredCatalog(change.session), _parsed(change.session, cells)
        if catalog.in_force(code, when.since):
            raise Refusal("form_exists", form=code, day=when.since)
        if like:
            base = _latest_row(catalog, parse_code(like), when.since).as_dict()
        elif missing := [name for name in _NEVER_ASSUMED if name not in values]:
            raise Refusal("incomplete_form", columns=missing, options=list(map(_as_option, missing)))
        else:
            require_own_role(change.session, home.settings)
            base = _DEFAULTS | {"sender": home.settings.gateway.role}
        form = Form.from_dict({**base, **values, "code": code})
        changes = [FormChange(code, None, form)]
        return RevisedForm(form, when.since, record_changes(home, change, changes, when), changes)


def amend_form(home: Home, code: str, cells: Cells, when: Effective) -> RevisedForm:
    code = parse_code(code)
    with home.change() as change:
        values = _parsed(change.session, cells)
        before = StoredCatalog(change.session).form(code, when.since)
        after = replace(before, **values)
        if not (changes := compare({code: before}, {code: after})):
            return RevisedForm(after, when.since, [Sentence("warning.form_unchanged", form=code, day=when.since)], [])
        return RevisedForm(after, when.since, record_changes(home, change, changes, when), changes)


def retire_form(home: Home, code: str, when: Effective) -> RetiredForm:
    code = parse_code(code)
    with home.change() as change:
        retirement = FormChange(code, StoredCatalog(change.session).form(code, when.since), None)
        return RetiredForm(code, when.since, record_changes(home, change, [retirement], when))


def form_history(home: Home, code: str) -> list[RevisionView]:
    """A code's revisions in the order they take effect, each with what it changed."""
    code = printable(latin(code.upper()))
    with home.reading() as session:
        StoredCatalog(session).history(code)  # refuses an unknown code, and suggests the nearest
        rows = session.exec(select(FormRevision).where(FormRevision.code == code)).all()
    views, before = [], None
    for row in sorted(rows, key=lambda each: (each.since or date.min, each.number)):
        made = FormChange(code, before, Form.from_dict(row.form) if row.form else None)
        columns: dict[str, CellChange] = made.columns if before else {}
        views.append(RevisionView(row.since, made.kind, columns, row.reason, row.actor, row.recorded_at, made.after))
        before = made.after
    return views


def _parsed(session: Session, cells: Cells) -> dict[str, Any]:
    columns = columns_for(load_roles(session))
    values: dict[str, Any] = {}
    for name, cell in cells.items():
        try:
            values[name] = cell if isinstance(cell, bool) else columns[name].parse(cell)
        except CatalogError as error:
            cause = Sentence("phrase.in_form_column", column=f"«{columns[name].titles[0]}» ({name})", cause=error)
            raise Refusal.because(f"{error.code}.in_column", cause) from None
    return values


def _latest_row(catalog: StoredCatalog, code: str, on: date) -> Form:
    """A retired form may serve as a model, too."""
    return catalog.in_force(code, on) or [each.form for each in catalog.history(code) if each.form][-1]


def _as_option(column: str) -> str:
    return "--" + column.replace("_", "-")
