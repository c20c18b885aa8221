"""What the operator tells the gateway about obligations: that an event happened, or that nothing is owed."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

from sqlmodel import col, select

from formcatalog.dates import Period
from gateway.deadlines.obligations import Obligation, Selection, Status, obligations
from gateway.deadlines.owed import Owed
from gateway.deadlines.standing import ObligationView
from gateway.errors import Refusal
from gateway.home import Home
from gateway.messages import Sentence
from gateway.operations.due_dates import explain, rule_named
from gateway.registry.catalog import StoredCatalog
from gateway.registry.schedule import Schedule, load_schedule
from gateway.results import HIDDEN
from gateway.store.journal import Change
from gateway.store.tables.deadlines import DeadlineEvent, Waiver
from gateway.text import one_line

_OPEN = (Status.UPCOMING, Status.DUE, Status.OVERDUE)


@dataclass(frozen=True)
class OpenedEvent:
    rule: str
    event: date
    due: Sequence[date]
    obligations: Sequence[ObligationView]
    explanation: Sentence = field(metadata=HIDDEN)
    warnings: Sequence[Sentence] = ()


def open_event(home: Home, rule_name: str, day: date, note: str = "") -> OpenedEvent:
    """Opening it again changes nothing."""
    schedule = load_schedule(home)
    rule = schedule.rule(rule_name)
    if not rule.needs_event:
        raise Refusal("wrong_occasion.no_event", rule=rule.name)
    replaced = _latest_open(home, rule.replaces, day) if rule.replaces else []
    with home.change() as change:
        if not change.session.get(DeadlineEvent, (rule.name, day)):
            event = DeadlineEvent(rule=rule.name, day=day, note=note and one_line(note, "note"))
            change.record("deadline.event", rule.name, event)
            for each in replaced:
                _waive(change, each.owed, f"Replaced by {rule.name} of {day}")
    opened, due = [each.view() for each in _named(home, rule.name, day)], schedule.due(rule, day)
    warnings = [] if opened else [Sentence("warning.no_form_is_bound", rule=rule.name)]
    return OpenedEvent(rule.name, day, due.days, opened, explain(due), warnings)


def waive(
    home: Home, name: str, occasion: Period | date, only: date | None, reason: str | None
) -> list[ObligationView]:
    """Waive the open obligations of a rule or a form; or, with no reason, take their waivers back."""
    with home.reading() as session:
        rule = rule_named(Schedule(session, home.settings), name)
        name = rule.name if rule else StoredCatalog(session).history(name.upper())[0].code
    wanted = _OPEN if reason else (Status.WAIVED,)
    chosen = [
        each.owed for each in _named(home, name, occasion) if each.status in wanted and only in (None, each.date.day)
    ]
    if reason and not chosen:
        raise Refusal("unknown_obligation", name=name, occasion=occasion)
    if not chosen:
        raise Refusal("unknown_obligation.waived", name=name, occasion=occasion)
    with home.change() as change:
        for owed in chosen:
            if reason:
                _waive(change, owed, one_line(reason, "reason"))
            else:
                _revoke(change, owed)
    return [each.view() for each in _named(home, name, occasion) if each.owed in chosen]


def _named(home: Home, name: str, occasion: Period | date) -> list[Obligation]:
    """A month also stands for the events that fell in it."""
    period = occasion if isinstance(occasion, Period) else Period.of(occasion)
    found = obligations(home, Selection(period))
    return [
        each
        for each in found
        if occasion in (each.owed.occasion, each.owed.period) and name in (each.owed.rule.name, each.owed.form.code)
    ]


def _latest_open(home: Home, rule_name: str, before: date) -> list[Obligation]:
    everything = obligations(home, Selection(until=Period.of(before).plus(3).last_day))
    of_rule = [
        each for each in everything if each.owed.rule.name == rule_name and str(each.owed.occasion) <= str(before)
    ]
    latest = max((str(each.owed.occasion) for each in of_rule), default=None)
    return [each for each in of_rule if str(each.owed.occasion) == latest and each.status in _OPEN]


def _waive(change: Change, owed: Owed, reason: str) -> None:
    code, rule, occasion, nominal = owed.identity
    row = Waiver(form_code=code, rule=rule, occasion=occasion, nominal=nominal, reason=reason)
    change.record("deadline.waived", code, row)


def _revoke(change: Change, owed: Owed) -> None:
    standing = select(Waiver).where(Waiver.form_code == owed.form.code, col(Waiver.revoked_at).is_(None))
    for row in change.session.exec(standing).all():
        if (row.form_code, row.rule, row.occasion, row.nominal) == owed.identity:
            row.revoked_at = change.now
            change.record("deadline.restored", row.form_code, row)
