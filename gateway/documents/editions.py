"""A document that takes the place of an earlier one. The same rules bind the sender and the receiver.

The editions of a document are all those linked to it by corrections, through cancelled and failed ones too. Under a
form with update rules they are also all those of the same party and period, or of the same day for a daily form.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from sqlmodel import Session, col, select

from formcatalog.dates import parse_period
from formcatalog.forms import Form
from gateway.documents.search import Found, find
from gateway.documents.sendings import proved_at, sendings_by_delivery
from gateway.errors import Refusal
from gateway.registry.catalog import governing_form
from gateway.registry.schedule import Schedule, ends_at
from gateway.store.tables.documents import VOID_STATES, Delivery, Document, State


@dataclass(frozen=True)
class Update:
    earlier: Found | None
    missed_cut_off: datetime | None = None


@dataclass(frozen=True)
class Editions:
    """The other editions of one document, oldest first."""

    earlier: Sequence[Found]
    later: Sequence[Found]


def has_update_rules(form: Form) -> bool:
    return bool(form.update_grounds or form.update_deadline)


def editions_of(session: Session, document: Document) -> Editions:
    first = document
    while first.replaces:
        first = session.get_one(Document, first.replaces)
    family = [find(session, first.id)]
    if has_update_rules(governing_form(session, document.revision)):
        family += _same_occasion(session, document, family[0][1].party_code)
    ordered = _oldest_first(_with_corrections(session, family))
    place = [each.id for each, _ in ordered].index(document.id)
    return Editions(ordered[:place], ordered[place + 1 :])


def in_force(session: Session, editions: Sequence[Found]) -> list[Found]:
    """Those that got through or still may. One whose retry failed counts if an earlier sending of it stands."""
    retried = [each for document, each in editions if each.state in VOID_STATES and was_retried(document, each)]
    proved = {key for key, sendings in sendings_by_delivery(session, retried).items() if proved_at(sendings)}
    return [found for found in editions if found[1].state not in VOID_STATES or found[1].id in proved]


def was_retried(document: Document, delivery: Delivery) -> bool:
    return not document.incoming and delivery.queued_at != document.accepted_at


def latest_successor(session: Session, document: Document) -> Document | None:
    """The last later edition that is in force, if there is one."""
    later = in_force(session, editions_of(session, document).later)
    return later[-1][0] if later else None


def held_by_recipient(session: Session, earlier: Sequence[Found]) -> Document | None:
    """The last edition that reached the recipient. One that was rejected or withdrawn counts only if no other did."""
    sendings = sendings_by_delivery(session, [delivery for _, delivery in earlier])
    held = [document for document, delivery in earlier if proved_at(sendings[delivery.id])]
    seen = [
        document
        for document, delivery in earlier
        if any(each.state in (State.REJECTED, State.WITHDRAWN) for each in sendings[delivery.id])
    ]
    return next(reversed(held or seen), None)


def standing(session: Session, document: Document, party_code: str | None) -> Found | None:
    """The latest edition in force that a new document of a form with update rules would replace."""
    found = in_force(session, _oldest_first(_same_occasion(session, document, party_code)))
    return found[-1] if found else None


def named_predecessor(
    session: Session, form: Form, document: Document, party_code: str | None, earlier_id: str
) -> Found:
    earlier, delivery = find(session, earlier_id)
    if (earlier.form_code, delivery.party_code, earlier.incoming) != (document.form_code, party_code, False):
        raise Refusal("wrong_replacement", id=earlier.id, form=earlier.form_code, party=delivery.party_code or "—")
    if earlier.day and document.day and earlier.day != document.day:
        raise Refusal("wrong_replacement.period", id=earlier.id, period=earlier.day)
    if has_update_rules(form) and earlier.period != document.period:
        raise Refusal("wrong_replacement.period", id=earlier.id, period=earlier.period or "—")
    if successor := latest_successor(session, earlier):
        raise Refusal("superseded.replace", id=earlier.id, successor=successor.id)
    return earlier, delivery


def judge_update(schedule: Schedule, form: Form, document: Document, earlier: Found | None) -> Update:
    """`earlier` is what `standing` found. Raises if a ground is needed and none of the form's is named."""
    if document.ground and not form.update_grounds:
        raise Refusal("ground_required.none_taken", form=form.code)
    if form.update_grounds and (earlier or document.ground) and document.ground not in form.update_grounds:
        raise Refusal("ground_required.update", form=form.code, grounds=form.update_grounds)
    return Update(earlier, missed_cut_off(schedule, form, document) if earlier else None)


def missed_cut_off(schedule: Schedule, form: Form, update: Document) -> datetime | None:
    """When the form stopped taking updates, if this one came later."""
    if not (form.update_deadline and update.period):
        return None
    rule = schedule.rule(form.update_deadline)
    occasion = update.day if rule.needs_event else parse_period(update.period)
    days = schedule.due(rule, occasion).days if occasion else []
    cut_off = ends_at(rule, days[-1]) if days else None
    return cut_off if cut_off and update.accepted_at >= cut_off else None


def _same_occasion(session: Session, document: Document, party_code: str | None) -> list[Found]:
    if document.period is None:
        return []
    query = select(Document, Delivery).join(Delivery)
    query = query.where(
        Document.form_code == document.form_code,
        Document.period == document.period,
        Document.day == document.day,
        Document.incoming == document.incoming,
        Delivery.party_code == party_code,
    )
    return [(each, delivery) for each, delivery in session.exec(query)]


def _with_corrections(session: Session, found: Sequence[Found]) -> list[Found]:
    known = {each[0].id: each for each in found}
    newest = list(known)
    while newest:
        corrections = session.exec(select(Document, Delivery).join(Delivery).where(col(Document.replaces).in_(newest)))
        new = {each.id: (each, delivery) for each, delivery in corrections if each.id not in known}
        known, newest = known | new, list(new)
    return list(known.values())


def _oldest_first(found: Sequence[Found]) -> list[Found]:
    """A correction follows what it corrects, even if both came in one manifest or the clock was set back."""
    documents = {document.id: document for document, _ in found}

    def turn(document: Document) -> tuple[datetime, int, str]:
        line = [document]
        while line[-1].replaces in documents:
            line.append(documents[line[-1].replaces])
        return max(each.accepted_at for each in line), len(line), document.id

    return sorted(found, key=lambda each: turn(each[0]))
