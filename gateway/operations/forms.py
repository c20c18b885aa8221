"""The operator's changes to the catalog. Each is a dated revision, so an accepted document keeps its row."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from formcatalog.amendments import Amendment
from formcatalog.changes import Changes, FormChange
from formcatalog.forms import Form
from formcatalog.lint import lint_form
from gateway.clock import moscow_date
from gateway.errors import Refusal
from gateway.home import Home
from gateway.registry import groups
from gateway.registry.catalog import StoredCatalog, add_revisions
from gateway.registry.schedule import Schedule
from gateway.registry.schemas import schema_of
from gateway.store.journal import Change
from gateway.text import one_line

_DEFAULTS = {"basis": "", "confirm": False, "viewer": None, "retention": None, "site_access": None}
_NEVER_ASSUMED = ("title", "format", "recipient", "channel", "encrypt", "signature_oid")


@dataclass(frozen=True)
class Effective:
    since: date
    reason: str = ""
    backdate: bool = False


def add_form(home: Home, code: str, values: Mapping[str, Any], like: str | None, when: Effective) -> Changes:
    with home.change() as change:
        catalog = StoredCatalog(change.session)
        if catalog.in_force(code, when.since):
            raise Refusal("form_exists", f"{code} is in force on {when.since}. `edo form amend` changes it.")
        if like:
            base = _latest_row(catalog, like, when.since).as_dict()
        elif missing := [f"--{name.replace('_', '-')}" for name in _NEVER_ASSUMED if name not in values]:
            raise Refusal("incomplete_form", f"Give {', '.join(missing)}; or start from another form with --like CODE.")
        else:
            base = _DEFAULTS | {"sender": home.settings.gateway.role}
        form = Form(**{**base, **values, "code": code})
        return _apply(home, change, catalog, Changes([FormChange(code, None, form)]), when)


def amend_form(home: Home, code: str, values: Mapping[str, Any], when: Effective) -> Changes:
    with home.change() as change:
        catalog = StoredCatalog(change.session)
        before = catalog.form(code, when.since)
        after = replace(before, **values)
        if after == before:
            return Changes([], [f"{code} already reads so on {when.since}."])
        return _apply(home, change, catalog, Changes([FormChange(code, before, after)]), when)


def retire_form(home: Home, code: str, when: Effective) -> Changes:
    with home.change() as change:
        catalog = StoredCatalog(change.session)
        return _apply(home, change, catalog, Changes([FormChange(code, catalog.form(code, when.since), None)]), when)


def import_amendment(home: Home, amendment: Amendment, when: Effective, *, dry_run: bool = False) -> Changes:
    with home.change(dry_run=dry_run) as change:
        catalog = StoredCatalog(change.session)
        changes = amendment.changes(catalog, when.since)
        return _apply(home, change, catalog, changes, replace(when, backdate=when.backdate or dry_run))


def _latest_row(catalog: StoredCatalog, code: str, on: date) -> Form:
    """A retired form may serve as a model, too."""
    return catalog.in_force(code, on) or [each.form for each in catalog.history(code) if each.form][-1]


def _apply(home: Home, change: Change, catalog: StoredCatalog, changes: Changes, when: Effective) -> Changes:
    if changes.forms and when.since < moscow_date(change.now) and not when.backdate:
        raise Refusal(
            "past_date",
            f"{when.since} is in the past. Add --backdate if you mean it; documents already accepted keep their rows.",
        )
    schedule, group_names = Schedule(change.session, home.settings), groups.Groups(change.session).names
    for form in (each.after for each in changes.forms if each.after):
        for name in filter(None, (form.deadline, form.update_deadline)):
            schedule.rule(name)
        if form.xsd:
            schema_of(form, home.schemas_folder)
        if form.expected and form.expected not in group_names:
            raise groups.unknown_group(form.expected)
        changes.warnings += [f"{form.code}: {each.message}" for each in lint_form(form)]
    add_revisions(change, changes.revisions(when.since, when.reason and one_line(when.reason, "reason")))
    known = {form.code for form in catalog.every_row()}
    for each in (each for each in changes.forms if each.code in known):
        if later := [revision.start for revision in catalog.history(each.code) if revision.start > when.since]:
            carried = list(each.carried_forward(catalog.history(each.code), when.since))
            add_revisions(change, carried)
            effect = "this change is carried into it" if carried else "it stands from then on"
            changes.warnings.append(f"{each.code} has a later revision, of {later[0]}; {effect}.")
    return changes
