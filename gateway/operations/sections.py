"""Browsing the site: the open section, a party's own section, and the lists that download scripts ask for."""

from dataclasses import dataclass, replace
from datetime import date, timedelta

from sqlalchemy import case, false, func
from sqlalchemy.orm import aliased
from sqlmodel import Session, col, select

from formcatalog.dates import Period
from formcatalog.forms import Channel, Form
from formcatalog.spelling import skeleton
from gateway.auth.tokens import ANONYMOUS, Caller
from gateway.channels import site
from gateway.documents.editions import editions_of
from gateway.documents.search import PAGE, Condition, Search, find, page
from gateway.errors import Refusal
from gateway.home import Home
from gateway.operations.visibility import visible_to
from gateway.registry.catalog import StoredCatalog, governing_form
from gateway.store.ids import first_id
from gateway.store.tables.documents import VOID_STATES, Delivery, Document, Signature, State
from gateway.store.tables.keys import OwnKey
from gateway.text import printable
from signing.pki.certificates import Certificate, parse_certificate

_LATER = aliased(Document)


@dataclass(frozen=True)
class Offer:
    """A document as the site lists it."""

    document: Document
    delivery: Delivery
    form: Form
    successor: str | None  # the id of the correction that replaced it


@dataclass(frozen=True)
class Section:
    """One page of a section."""

    rows: list[Offer]
    forms: list[Form]  # all that the section can hold, for its filter
    following: str | None  # the id after which the next page starts


@dataclass(frozen=True)
class OwnDocument:
    offer: Offer
    signature: Signature | None
    signer: Certificate | None


@dataclass(frozen=True)
class OwnMonth:
    period: str
    documents: int
    new: int  # not downloaded yet


def open_section(home: Home, search: Search, words: str, most: int, after: str) -> Section:
    search = replace(search, also=[site.in_open_section(home.clock.today())])
    return _section(home, search, Channel.SITE_PUBLIC, words, most, after)


def own_section(home: Home, party_code: str, search: Search, words: str, most: int, after: str) -> Section:
    search = replace(search, party=party_code, also=[site.in_section_of(party_code, home.clock.today())])
    return _section(home, search, Channel.SITE_PRIVATE, words, most, after)


def own_months(home: Home, party_code: str, most: int = 12) -> list[OwnMonth]:
    """The latest months for which a party's section holds something."""
    is_new = case((col(Delivery.state) == State.PUBLISHED, 1), else_=0)
    query = select(Document.period, func.count(), func.sum(is_new)).join(Delivery).group_by(col(Document.period))
    query = query.where(site.in_section_of(party_code, home.clock.today()), col(Document.period).is_not(None))
    with home.reading() as session:
        rows = session.exec(query.order_by(col(Document.period).desc()).limit(most))
        return [OwnMonth(str(period), count, new) for period, count, new in rows]


def count_new(home: Home, party_code: str) -> int:
    """How many documents in a party's section it has not downloaded yet."""
    new = site.in_section_of(party_code, home.clock.today()) & (col(Delivery.state) == State.PUBLISHED)
    with home.reading() as session:
        return session.exec(select(func.count()).select_from(Document).join(Delivery).where(new)).one()


def own_document(home: Home, party_code: str, document_id: str) -> OwnDocument:
    with home.reading() as session:
        document, delivery = find(session, document_id, site.in_section_of(party_code, home.clock.today()))
        successor = _successors(session, [document.id]).get(document.id)
        offer = Offer(document, delivery, governing_form(session, document.revision), successor)
        signature = session.get(Signature, document.id)
        signer = parse_certificate(session.get_one(OwnKey, signature.signer).certificate) if signature else None
    return OwnDocument(offer, signature, signer)


def files_of_form(home: Home, caller: Caller, form_code: str, day: date | None) -> list[Document]:
    also = [visible_to(caller, home), col(Delivery.channel).in_([Channel.SITE_PUBLIC, Channel.SITE_PRIVATE])]
    with home.reading() as session:
        revisions = StoredCatalog(session).history(printable(form_code.upper()))
        form = next(each.form for each in reversed(revisions) if each.form)
        if not form.is_public and caller is ANONYMOUS:  # an empty list would hide that the visit has ended
            raise Refusal("unauthenticated.nreport")
        found = page(session, Search(form=form.code, also=[*also, *([_dated(day)] if day else [])]), PAGE)
    return [document for document, _ in found]


def _section(home: Home, search: Search, channel: Channel, words: str, most: int, after: str) -> Section:
    with home.reading() as session:
        forms = StoredCatalog(session).numbered
        offered = {form.code: form for form in forms.values() if form.channel is channel}
        also = [*search.also, *(_mentions(word, forms) for word in printable(words).split())]
        if not search.party:  # so that the database starts from the index of forms
            also.append(col(Document.form_code).in_(offered))
        found = page(session, replace(search, also=also), most + 1, after)
        successors = _successors(session, [document.id for document, _ in found])
    return Section(
        rows=[Offer(each, delivery, forms[each.revision], successors.get(each.id)) for each, delivery in found[:most]],
        forms=sorted(offered.values(), key=lambda form: form.title),
        following=found[most - 1][0].id if len(found) > most else None,
    )


def _dated(day: date) -> Condition:
    """The date stands in the file's name, is the first of its settlement month, or is the day it was accepted."""
    of_month = col(Document.period) == str(Period.of(day)) if day.day == 1 else false()
    accepted = col(Document.id).between(first_id(day), first_id(day + timedelta(days=1)))
    return col(Document.filename).contains(first_id(day)) | of_month | accepted


def _mentions(word: str, rows: dict[int, Form]) -> Condition:
    titled = [
        number for number, form in rows.items() if skeleton(word) and skeleton(word) in skeleton(form.code + form.title)
    ]
    in_name = func.lower(Document.filename).contains(word.lower(), autoescape=True)
    return in_name | col(Document.revision).in_(titled) | (col(Document.id) == word.upper())


def _successors(session: Session, ids: list[str]) -> dict[str, str]:
    """The last later edition that has left. A correction that was cancelled on the way does not hide a later one."""
    corrected = select(Document).where(
        col(Document.id).in_(select(_LATER.replaces).where(col(_LATER.replaces).in_(ids)))
    )
    return {
        document.id: later.id
        for document in session.exec(corrected).all()
        for later, delivery in editions_of(session, document).later
        if delivery.state not in (*VOID_STATES, State.QUEUED)
    }
