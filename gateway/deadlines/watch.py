"""Telling the duty operator of a deadline that is near or missed, and of a calendar that is running out."""

from collections.abc import Iterator
from datetime import date, timedelta

from gateway.alerts.raising import Notice, raise_new
from gateway.deadlines.obligations import Obligation, Selection, Status, obligations
from gateway.home import Home
from gateway.registry.schedule import load_schedule

_RECENT = timedelta(days=62)  # a bounce that comes later than this is found at the daemon's next start
_NAMED_PARTIES = 50


class DeadlineWatch:
    def __init__(self, home: Home) -> None:
        self._home = home
        self._since: date | None = None  # the first look covers all time, and so any downtime

    def __call__(self) -> None:
        home, today = self._home, self._home.clock.today()
        horizon = load_schedule(home).calendar.add_working_days(today, home.settings.deadlines.warn_working_days + 1)
        found = obligations(home, Selection(since=self._since, until=horizon))
        raise_new(home, [*filter(None, map(_notice, found)), *_missing_calendar(home, today)])
        self._since = today - _RECENT


def _notice(obligation: Obligation) -> Notice | None:
    if obligation.status not in (Status.DUE, Status.OVERDUE, Status.MET_LATE):
        return None
    owed, missing = obligation.owed, obligation.missing
    if obligation.status is Status.DUE and owed.is_for_a_day:  # it would be told every day
        return None
    kind, headline = (
        ("deadline_near", "Подходит срок") if obligation.status is Status.DUE else ("deadline_missed", "Пропущен срок")
    )
    occasion = "За сутки" if owed.is_for_a_day else "Событие" if owed.rule.needs_event else "Расчетный период"
    lines = [
        f"Документ: {owed.form.title} ({owed.form.code})",
        f"{occasion}: {owed.occasion}",
        f"Срок: {owed.date.day:%d.%m.%Y}, до {owed.rule.hour or 24}:00 по московскому времени",
        f"Основание: {owed.rule.clause or owed.rule.name}",
    ]
    if missing:
        rest = " и другие" if len(missing) > _NAMED_PARTIES else ""
        lines.append(f"Нет документа для участников ({len(missing)}): {', '.join(missing[:_NAMED_PARTIES])}{rest}")
    if obligation.status is Status.MET_LATE:
        lines.append("Документ передан после срока.")
    key = ":".join(map(str, (kind, *owed.identity)))
    return Notice(key, f"{headline} {owed.date.day:%d.%m.%Y}: {owed.form.code}", "\n".join(lines))


def _missing_calendar(home: Home, today: date) -> Iterator[Notice]:
    calendar = load_schedule(home).calendar
    for year in {today.year, today.year + (today.month == 12)}:
        if calendar.year(year).provisional:
            yield Notice(
                f"calendar_missing:{year}",
                f"Не загружен производственный календарь на {year} год",
                f"Сроки {year} года рассчитаны без переносов выходных дней. "
                "Загрузите календарь: edo calendar import ФАЙЛ",
            )
