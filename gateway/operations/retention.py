"""How long documents must be kept, and from which day their terms run."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime

from sqlmodel import Session, select

from gateway.archive.proofs.lapses import Lapses
from gateway.archive.retention import Question, Retention, Status
from gateway.documents.search import SCREEN, Found, Search, find, pages
from gateway.errors import Refusal
from gateway.home import Home
from gateway.messages import Sentence
from gateway.results import Warned
from gateway.store.tables.documents import Document
from gateway.store.term_start import TermStart, record_term_start, recorded_term_start
from gateway.text import one_line

QUICK_TO_SUMMARISE = 30_000  # documents


@dataclass(frozen=True)
class RetentionRow:
    id: str
    form: str
    party: str | None
    filename: str
    accepted_at: datetime
    term: str | None  # in the catalog's words
    retain_until: date | None
    status: Status
    why_no_end: str | None
    provable_until: datetime | None


@dataclass(frozen=True)
class ExpiryCount:
    expires_in: int | None  # a year
    status: Status
    documents: int


@dataclass(frozen=True)
class Counting:
    start: TermStart | None  # none in a home of the first release, until it is set
    freed: int = 0  # documents that may be destroyed today because of the change


def retention_rows(home: Home, search: Search, question: Question) -> Iterator[RetentionRow]:
    with home.reading() as session:
        retention = Retention(session, home.settings, question.on)
        yield from describe(session, retention, pages(session, retention.narrowed(search, question), SCREEN))


def retention_of(home: Home, document_id: str) -> RetentionRow:
    with home.reading() as session:
        retention = Retention(session, home.settings, home.clock.today())
        return next(describe(session, retention, iter([[find(session, document_id)]])))


def retention_summary(home: Home, search: Search, question: Question) -> list[ExpiryCount]:
    with home.reading() as session:
        retention = Retention(session, home.settings, question.on)
        counts = retention.tally(retention.narrowed(search, question))
    ordered = sorted(counts.items(), key=lambda each: (each[0][1] or date.max.year, each[0][0]))
    return [ExpiryCount(year, status, count) for (status, year), count in ordered]


def is_quick_to_summarise(home: Home) -> bool:
    """A summary reads every document, which for a million takes many seconds."""
    with home.reading() as session:
        return session.exec(select(Document.id).offset(QUICK_TO_SUMMARISE).limit(1)).first() is None


def count_unlinked(home: Home) -> int:
    """How many documents cannot expire only because no contract is linked to them."""
    with home.reading() as session:
        retention = Retention(session, home.settings, home.clock.today())
        return retention.count(Search(), Question(retention.on, unlinked=True))


def term_start(home: Home) -> Counting:
    with home.reading() as session:
        return Counting(recorded_term_start(session))


def set_term_start(home: Home, start: TermStart, reason: str = "") -> Warned[Counting]:
    """It applies to every document, earlier ones too."""
    if start is TermStart.ACCEPTANCE and home.settings.archive.count_from_next_year:
        raise Refusal("bad_settings.term_start")
    with home.change() as change:
        before = _count_expired(home, change.session)
        record_term_start(change, start, reason and one_line(reason, "reason"))
        change.session.flush()
        freed = max(_count_expired(home, change.session) - before, 0)
    return Warned(Counting(start, freed), [Sentence("warning.frees_documents", freed=freed)] if freed else [])


def describe(session: Session, retention: Retention, found_pages: Iterator[Sequence[Found]]) -> Iterator[RetentionRow]:
    lapses = Lapses(session)
    for found in found_pages:
        standings, provable = retention.standings(found), lapses.of(found)
        for document, delivery in found:
            standing = standings[document.id]
            yield RetentionRow(
                id=document.id,
                form=document.form_code,
                party=delivery.party_code,
                filename=document.filename,
                accepted_at=document.accepted_at,
                term=retention.forms[document.revision].retention,
                retain_until=standing.retain_until,
                status=standing.status,
                why_no_end=standing.why,
                provable_until=provable[document.id],
            )


def _count_expired(home: Home, session: Session) -> int:
    retention = Retention(session, home.settings, home.clock.today(), unless_recorded=TermStart.NEXT_YEAR)
    return retention.count_expired(Search())
