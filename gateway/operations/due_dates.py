"""Questions about deadlines: when something is due, what is owed, and which rules there are."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

from formcatalog.dates import Period
from formcatalog.due import Due
from formcatalog.rules import Kind, Rule, Shift
from gateway.deadlines.obligations import Selection, each_obligation
from gateway.deadlines.standing import ObligationView, Status
from gateway.documents.search import Search, pages
from gateway.errors import Refusal
from gateway.home import Home
from gateway.messages import Sentence
from gateway.registry import schedule as schedules
from gateway.registry.catalog import StoredCatalog
from gateway.registry.schedule import Schedule
from gateway.text import one_line

_RECENT = timedelta(days=7)


@dataclass(frozen=True)
class DueDates:
    rule: str
    due: Sequence[date]
    nominal: Sequence[date]  # before they were moved off non-working days
    provisional: bool
    clause: str
    explanation: Sentence


@dataclass(frozen=True)
class StatusCount:
    form: str
    status: Status
    obligations: int


def due_dates(home: Home, name: str, occasion: Period | date) -> DueDates:
    """`name` is a rule, or a form that is bound to one."""
    with home.reading() as session:
        schedule = Schedule(session, home.settings)
        rule = rule_named(schedule, name) or _rule_of_form(home, schedule, StoredCatalog(session), name, occasion)
    due = schedule.due(rule, occasion)
    return DueDates(
        rule.name, due.days, [each.nominal for each in due.dates], due.provisional, rule.clause, explain(due)
    )


def pressing(home: Home, period: Period | None, until: date | None) -> Iterator[ObligationView]:
    """A period's obligations. With no period, those that are overdue, recent or near."""
    recent = home.clock.today() - _RECENT
    for each in each_obligation(home, Selection(period, until=until)):
        if period or each.status is Status.OVERDUE or each.date.day >= recent:
            yield each.view()


def audit(home: Home, search: Search, status: Status | None) -> Iterator[ObligationView]:
    """The dates of `search` are due dates. A contract or a digest picks the obligations that its documents met."""
    selection = Selection(search.period, search.since, search.until, search.form, search.party, status)
    if search.contract or search.digest:
        with home.reading() as session:
            found = pages(session, Search(contract=search.contract, digest=search.digest))
            selection = replace(selection, met_by=[document for some in found for document, _ in some])
    return (each.view() for each in each_obligation(home, selection))


def audit_summary(home: Home, search: Search, status: Status | None) -> list[StatusCount]:
    counts = Counter((each.form, each.status) for each in audit(home, search, status))
    return [StatusCount(*key, count) for key, count in sorted(counts.items())]


def list_rules(home: Home) -> list[Rule]:
    return list(schedules.load_schedule(home).rules.values())


def add_rule(
    home: Home,
    name: str,
    kind: Kind,
    *,
    n: str = "",
    month: str | None = None,
    shift: Shift | None = None,
    hour: int | None = None,
    clause: str = "",
    document: str = "",
) -> Rule:
    rule = Rule(
        name=name,
        kind=kind,
        n=" ".join(n.replace(",", " ").split()),
        month=month or ("" if kind.counts_from_event else "m"),
        shift=shift or "",
        shift_stated=bool(shift),
        hour=hour,
        clause=clause and one_line(clause, "clause"),
        document=document and one_line(document, "document"),
    )
    schedules.add_rule(home, rule)
    return rule


def explain(due: Due) -> Sentence:
    return Sentence("phrase.due_because", reasons=[Sentence.of(each) for each in due.reasons])


def rule_named(schedule: Schedule, name: str) -> Rule | None:
    """None if the name must be a form's. No form code has a hyphen, so such a name is refused as a rule."""
    return schedule.rule(name) if name in schedule.rules or "-" in name else None


def _rule_of_form(home: Home, schedule: Schedule, catalog: StoredCatalog, name: str, occasion: Period | date) -> Rule:
    day, code = occasion.last_day if isinstance(occasion, Period) else occasion, name.upper()
    form = catalog.in_force(code, day)
    if not (form and form.deadline):
        form = catalog.in_force(code, home.clock.today()) or catalog.form(code, day)
    if not form.deadline:
        raise Refusal("no_deadline", form=code)
    return schedule.rule(form.deadline)
