"""How long to wait before the next attempt."""

from datetime import timedelta

from gateway.settings import CarrierSettings

_SHORTEST_PAUSE = 0.05
LONGEST_PAUSE = timedelta(days=1)


def pause(retry: CarrierSettings, attempts: int) -> timedelta:
    """The pause doubles with each attempt, up to a ceiling."""
    first = max(retry.retry_initial_seconds, _SHORTEST_PAUSE)
    return min(
        timedelta(seconds=min(first * 2 ** min(attempts - 1, 30), max(retry.retry_max_seconds, first))),
        LONGEST_PAUSE,
    )
