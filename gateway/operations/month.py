"""One form and one month against all the parties that are expected to have it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from formcatalog.dates import Period
from gateway.deadlines.obligations import Obligation, Selection, Status, obligations
from gateway.home import Home
from gateway.messages import Sentence
from gateway.operations.completeness import MISSING, Standing, completeness
from gateway.store.tables.documents import State

# What needs the operator comes first.
_ORDER = (State.FAILED, State.REJECTED, MISSING, State.CANCELLED, State.WITHDRAWN, State.QUEUED)


@dataclass(frozen=True)
class Month:
    rows: Sequence[Standing]
    obligations: Sequence[Obligation]  # none if the form is bound to no deadline
    warnings: Sequence[Sentence]

    @property
    def counts(self) -> Counter[str]:
        return Counter(each.state for each in self.rows)

    @property
    def is_complete(self) -> bool:
        return bool(self.rows) and all(each.received for each in self.rows)

    @property
    def failed_ids(self) -> list[str]:
        return [each.id for each in self.rows if each.id and each.state == State.FAILED]

    @property
    def open_obligations(self) -> list[Obligation]:
        return [each for each in self.obligations if each.status in (Status.UPCOMING, Status.DUE, Status.OVERDUE)]


def month_of(home: Home, form_code: str, period: Period) -> Month:
    found = completeness(home, form_code, period)
    rows = sorted(found.result, key=lambda each: _ORDER.index(each.state) if each.state in _ORDER else len(_ORDER))
    return Month(rows, obligations(home, Selection(period, form=form_code)), found.warnings)
