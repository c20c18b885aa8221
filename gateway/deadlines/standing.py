"""An obligation, and how it stands."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from enum import StrEnum

from formcatalog.dates import Period
from formcatalog.due import DueDate
from gateway.deadlines.departures import Departure
from gateway.deadlines.owed import Owed
from gateway.messages import Sentence


class Status(StrEnum):
    UPCOMING = "upcoming"
    DUE = "due"
    MET = "met"
    MET_LATE = "met_late"
    OVERDUE = "overdue"
    WAIVED = "waived"


@dataclass(frozen=True)
class ObligationView:
    due: date
    form: str
    rule: str
    period: Period
    event: date | None  # for a daily form, the day that the document is about
    status: Status
    nominal: date  # the due date before it was moved off a non-working day
    ends_at: datetime
    provisional: bool
    met_at: datetime | None
    expected: int
    missing: Sequence[str]
    late: Sequence[str]
    documents: Sequence[str]
    reason: str | None  # of its waiver
    title: str
    clause: str
    explanation: Sentence


@dataclass
class Obligation:
    owed: Owed
    status: Status
    expected: set[str] = field(default_factory=set)  # empty: any one document meets it
    met: dict[str, Departure] = field(default_factory=dict)  # by party
    waiver: str | None = None

    @property
    def date(self) -> DueDate:
        return self.owed.date

    @property
    def missing(self) -> list[str]:
        return sorted(self.expected - self.met.keys())

    @property
    def documents(self) -> list[str]:
        return sorted(each.document_id for each in self.met.values())

    def view(self) -> ObligationView:
        owed, is_met = self.owed, self.status in (Status.MET, Status.MET_LATE)
        return ObligationView(
            due=self.date.day,
            form=owed.form.code,
            rule=owed.rule.name,
            period=owed.period,
            event=None if isinstance(owed.occasion, Period) else owed.occasion,
            status=self.status,
            nominal=self.date.nominal,
            ends_at=owed.ends_at,
            provisional=owed.provisional,
            met_at=max(self.met.values()).at if is_met else None,
            expected=len(self.expected),
            missing=self.missing,
            late=sorted(party for party, each in self.met.items() if party and each.at >= owed.ends_at),
            documents=self.documents,
            reason=self.waiver,
            title=owed.form.title,
            clause=owed.rule.clause,
            explanation=Sentence.of(self.date.reason),
        )
