"""The numbers of the deliveries chart. The template draws it as SVG."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date

from gateway.store.tables.documents import State

# Bottom to top. Each is drawn in the colour of the state that names it.
_BANDS = {
    State.DELIVERED: (State.DELIVERED, State.CONFIRMED),
    State.SENT: (State.SENT, State.PUBLISHED),
    State.QUEUED: (State.QUEUED,),
    State.CANCELLED: (State.CANCELLED, State.WITHDRAWN),
    State.FAILED: (State.FAILED, State.REJECTED),
}


@dataclass(frozen=True)
class Chart:
    bars: dict[date, list[tuple[State, int]]]
    tallest: int
    legend: dict[State, tuple[State, ...]]


def by_day(days: Sequence[date], counts: Iterable[tuple[date, str, int]]) -> Chart:
    totals: Counter[tuple[date, str]] = Counter({(day, state): count for day, state, count in counts})
    bars = {
        day: [(band, count) for band, states in _BANDS.items() if (count := sum(totals[day, each] for each in states))]
        for day in days
    }
    return Chart(bars, max(sum(count for _, count in bar) for bar in bars.values()), dict(_BANDS))
