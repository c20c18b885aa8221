"""A document that takes the place of an earlier one. The same rules bind the sender and the receiver."""

from dataclasses import dataclass
from datetime import datetime

from sqlmodel import Session, col, select

from formcatalog.dates import parse_period
from formcatalog.forms import Form
from gateway.documents.search import Found, Search, find, page
from gateway.errors import Refusal
from gateway.registry.schedule import Schedule, ends_at
from gateway.store.tables.documents import VOID_STATES, Delivery, Document


@dataclass(frozen=True)
class Update:
    earlier: Found | None
    missed_cut_off: datetime | None = None


def has_update_rules(form: Form) -> bool:
    return bool(form.update_grounds or form.update_deadline)


def standing(session: Session, document: Document, party_code: str | None) -> Found | None:
    """The latest document of the same form, party and period that got through."""
    conditions = [
        col(Document.form_code) == document.form_code,
        col(Document.period) == document.period,
        col(Document.incoming) == document.incoming,
        col(Delivery.party_code) == party_code,
        col(Delivery.state).not_in(VOID_STATES),
    ]
    return next(iter(page(session, Search(also=conditions), 1)), None) if document.period else None


def named_predecessor(
    session: Session, form: Form, document: Document, party_code: str | None, earlier_id: str
) -> Found:
    earlier, delivery = find(session, earlier_id)
    if (earlier.form_code, delivery.party_code, earlier.incoming) != (document.form_code, party_code, False):
        raise Refusal(
            "wrong_replacement",
            f"{earlier.id} is a {earlier.form_code} for {delivery.party_code or 'the public site'}. "
            "A correction must have the same form and party.",
        )
    if has_update_rules(form) and earlier.period != document.period:
        raise Refusal("wrong_replacement", f"{earlier.id} is for {earlier.period}, and an update keeps its period.")
    if successor := latest_successor(session, earlier):
        raise Refusal("superseded", f"{earlier.id} was already replaced by {successor.id}. Replace that one.")
    return earlier, delivery


def latest_successor(session: Session, document: Document) -> Document | None:
    """The end of its chain of corrections, if any got through."""
    live = select(Document).join(Delivery).where(col(Delivery.state).not_in(VOID_STATES))
    latest = None
    while successor := session.exec(live.where(Document.replaces == (latest or document).id)).first():
        latest = successor
    return latest


def judge_update(schedule: Schedule, form: Form, document: Document, earlier: Found | None) -> Update:
    """Raises if a ground is needed and none of the form's is named."""
    is_update = earlier is not None and earlier[1].state not in VOID_STATES
    if (is_update and form.update_grounds and not document.ground) or document.ground not in (
        None,
        *form.update_grounds,
    ):
        choice = f"one of: {', '.join(form.update_grounds)}" if form.update_grounds else "none"
        raise Refusal("ground_required", f"An update of {form.code} names its ground with --ground; it takes {choice}.")
    if not (is_update and form.update_deadline and document.period):
        return Update(earlier)
    rule = schedule.rule(form.update_deadline)
    days = [] if rule.needs_event else schedule.due(rule, parse_period(document.period)).days
    cut_off = ends_at(rule, days[-1]) if days else None
    return Update(earlier, cut_off if cut_off and document.accepted_at >= cut_off else None)
