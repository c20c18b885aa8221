"""Who has not got a form for a month; or, for a form that comes to us, who has not sent it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime

from sqlmodel import Session, col, func, select

from formcatalog.dates import Period
from formcatalog.forms import Form, Role
from formcatalog.spelling import latin
from gateway.deadlines.owed import Ledger
from gateway.documents.editions import was_retried
from gateway.documents.search import Search, pages
from gateway.documents.sendings import proved_at, sendings_of
from gateway.home import Home
from gateway.messages import Sentence
from gateway.registry.catalog import StoredCatalog
from gateway.registry.groups import ALL, Groups
from gateway.registry.schedule import ends_at
from gateway.results import Warned
from gateway.store.ids import first_id
from gateway.store.tables.documents import VOID_STATES, Delivery, Document, State
from gateway.store.tables.registry import Party
from gateway.text import printable

MISSING = "missing"


@dataclass(frozen=True)
class Standing:
    party: str | None  # none for a public form
    name: str | None
    id: str | None
    state: str  # a delivery's, or "missing"
    received: bool  # that document went out or came in, and this is still proved
    out_at: datetime | None
    missing_days: Sequence[date]  # of a daily form


@dataclass(frozen=True)
class _Candidate:
    document: Document
    state: str
    out_at: datetime | None


def completeness(home: Home, form_code: str, period: Period) -> Warned[list[Standing]]:
    """One row to each party that is expected to have the form, by its code."""
    with home.reading() as session:
        form, ledger = _form(session, form_code, period), Ledger(session, home.settings)
        by_party = defaultdict(list)
        for found in pages(session, Search(form=form.code, period=period)):
            for document, delivery in found:
                by_party[delivery.party_code].append(_candidate(session, document, delivery))
        days = [day for day in ledger.days_of(form.code, period) if day < home.clock.today()]
        rows = [
            _standing(code, name, by_party[code], days if form.daily else None)
            for code, name in _expected(home, session, ledger, form, period)
        ]
        return Warned(rows, _warn_of_undated(session, form, period))


def _form(session: Session, code: str, period: Period) -> Form:
    """The row in force at the month's end. For a form that began later or ended earlier, the nearest row."""
    catalog, code = StoredCatalog(session), latin(printable(code).strip().upper())
    rows = [(each.start, each.form) for each in catalog.history(code) if each.form]
    begun = [form for start, form in rows if start <= period.last_day]
    return begun[-1] if begun else rows[0][1]


def _expected(
    home: Home, session: Session, ledger: Ledger, form: Form, period: Period
) -> Sequence[tuple[str | None, str | None]]:
    if form.is_public:
        return [(None, None)]
    role = form.recipient if form.sender == home.settings.gateway.role else form.sender
    parties = session.exec(select(Party).where(Party.role == role).order_by(col(Party.code))).all()
    if role != Role.PARTICIPANT:
        return [(each.code, each.name) for each in parties if each.active]
    members = Groups(session).members(form.expected or ALL, _counted_at(ledger, form, period, home.clock.now()))
    return [(each.code, each.name) for each in parties if each.code in members]


def _counted_at(ledger: Ledger, form: Form, period: Period, now: datetime) -> datetime:
    """At the month's deadline, as for its obligation. Now, if there is none or it is older than the home."""
    rule = ledger.schedule.rule(form.deadline) if form.deadline else None
    days = ledger.schedule.due(rule, period).days if rule and not rule.needs_event else []
    return min(now, ends_at(rule, days[-1])) if rule and days and days[-1] >= ledger.opened_on else now


def _candidate(session: Session, document: Document, delivery: Delivery) -> _Candidate:
    """If a retry failed or was cancelled, what an earlier sending proved still counts."""
    if delivery.state in (*VOID_STATES, State.QUEUED) and was_retried(document, delivery):
        stand = [each for each in sendings_of(session, delivery) if each.stands]
        if stand:
            return _Candidate(document, stand[-1].state, proved_at(stand))
    return _Candidate(document, delivery.state, None if delivery.state in VOID_STATES else delivery.out_at)


def _standing(code: str | None, name: str | None, found: list[_Candidate], days: Sequence[date] | None) -> Standing:
    if days is None:
        return _row(code, name, _decisive(found))
    of_day = {day: _decisive([each for each in found if each.document.day == day]) for day in _days_in(found)}
    there = {day: each for day, each in of_day.items() if each and each.state not in VOID_STATES}
    # A day that is still queued speaks for the month, and otherwise the last day does.
    shown = max(there.items(), key=lambda each: (each[1].state == State.QUEUED, each[0]), default=(None, None))[1]
    row, missing = _row(code, name, shown), [day for day in days if day not in there]
    return replace(row, state=MISSING, received=False, missing_days=missing) if missing else row


def _days_in(found: Sequence[_Candidate]) -> set[date]:
    return {each.document.day for each in found if each.document.day}


def _decisive(found: Sequence[_Candidate]) -> _Candidate | None:
    """The latest document that got through or still may; else the latest.

    One that was corrected gives way to its correction even if that failed, since the party has the wrong edition.
    """
    earlier = {each.document.id: each.document.replaces for each in found}
    corrected = set()
    for each in (each for each in found if each.state not in (State.CANCELLED, State.WITHDRAWN)):
        link = each.document.replaces if not (each.document.incoming and each.state in VOID_STATES) else None
        while link and link not in corrected:
            corrected.add(link)
            link = earlier.get(link)
    current = [each for each in found if each.document.id not in corrected]
    return max(current, key=lambda each: (each.state not in VOID_STATES, each.document.id), default=None)


def _row(code: str | None, name: str | None, shown: _Candidate | None) -> Standing:
    if shown is None:
        return Standing(code, name, None, MISSING, False, None, ())
    return Standing(code, name, shown.document.id, shown.state, shown.out_at is not None, shown.out_at, ())


def _warn_of_undated(session: Session, form: Form, period: Period) -> list[Sentence]:
    """Those accepted in the month or the next may have been meant for it."""
    span = first_id(period.first_day), first_id(period.plus(2).first_day)
    undated = Document.form_code == form.code, col(Document.period).is_(None), col(Document.id).between(*span)
    count = session.exec(select(func.count()).select_from(Document).where(*undated)).one()
    return [Sentence("warning.undated_documents", count=count, form=form.code)] if count else []
