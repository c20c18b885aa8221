"""Time. Moments are UTC; dates are Moscow dates, whatever the host's zone."""

from datetime import UTC, date, datetime, time
from zoneinfo import ZoneInfo

MOSCOW = ZoneInfo("Europe/Moscow")


class Clock:
    def now(self) -> datetime:
        return datetime.now(UTC)

    def today(self) -> date:
        return moscow_date(self.now())


def moscow_date(moment: datetime) -> date:
    return moment.astimezone(MOSCOW).date()


def day_start(day: date) -> datetime:
    return datetime.combine(day, time.min, MOSCOW)


def iso(moment: datetime) -> str:
    """A moment as people and scripts see it: Moscow time with its offset."""
    return moment.astimezone(MOSCOW).isoformat(timespec="seconds")
