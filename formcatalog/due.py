"""Working out a rule's dates, with the reason for each."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from formcatalog.dates import Period
from formcatalog.errors import CatalogError
from formcatalog.rules import Kind, Rule, Shift
from formcatalog.workdays import DAY, Calendar


@dataclass(frozen=True)
class DueDate:
    day: date
    nominal: date
    reason: str


@dataclass(frozen=True)
class Due:
    rule: Rule
    dates: list[DueDate]  # in order; two nominal dates may have moved to one day
    provisional: bool

    @property
    def days(self) -> list[date]:
        return sorted({each.day for each in self.dates})

    @property
    def explanation(self) -> str:
        rule = self.rule
        sentences = [
            f"{rule.clause or rule.name}: {rule.document}." if rule.document else f"{rule.clause or rule.name}."
        ]
        sentences += dict.fromkeys(each.reason for each in self.dates)
        sentences.append(f"It ends at {rule.hour or 24}:00 Moscow time.")
        if self.provisional:
            sentences.append("Provisional: no decree is loaded for a year it touches, so the statute alone was used.")
        return " ".join(sentences)


def due(rule: Rule, calendar: Calendar, occasion: Period | date) -> Due:
    """`occasion` is the settlement month, or the event's date for a rule that has one."""
    if rule.needs_event == isinstance(occasion, Period):
        wanted = "an event. Give --event DATE" if rule.needs_event else "a settlement month. Give --period MONTH"
        raise CatalogError("wrong_occasion", f"The rule {rule.name} counts from {wanted}.")
    start = occasion.first_day if isinstance(occasion, Period) else occasion
    nominal = (
        _from_event(rule, calendar, start) if Kind(rule.kind).counts_from_event else _in_month(rule, calendar, start)
    )
    dates = sorted((_shifted(rule, calendar, day, reason) for day, reason in nominal), key=lambda each: each.day)
    touched = {day.year for each in dates for day in (each.day, each.nominal)}
    if rule.kind in (Kind.WORKING_DAYS_AFTER_EVENT, Kind.WORKING_DAYS_BEFORE_EVENT):
        touched.add((start - DAY if rule.precedes_event else start + DAY).year)
    return Due(rule, dates, any(calendar.year(year).provisional for year in touched))


def period_at(rule: Rule, calendar: Calendar, today: date) -> Period:
    """The month that a document sent today is most likely for: the one whose due date is nearest."""
    around = Period.of(today).plus(-rule.months_later)
    in_arrears = rule.months_later > 0
    # A report in arrears is never for a month still running, and is more often early than late.
    candidates = [each for each in map(around.plus, (1, 0, -1)) if not in_arrears or each.last_day < today]

    def distance(period: Period) -> int:
        gaps = [(day - today).days for day in due(rule, calendar, period).days]
        return min((gap if gap >= 0 else -gap * (2 if in_arrears else 1) for gap in gaps), default=366)

    return min(candidates, key=distance)


def _from_event(rule: Rule, calendar: Calendar, event: date) -> Iterator[tuple[date, str]]:
    count = int(rule.n)
    if rule.kind == Kind.CALENDAR_DAYS_BEFORE_EVENT:
        yield event - DAY * count, f"Day {count} before {event}"
    elif rule.precedes_event:
        yield calendar.add_working_days(event, -count), f"Working day {count} before {event}"
    else:
        yield calendar.add_working_days(event, count), f"Working day {count} after {event}"


def _in_month(rule: Rule, calendar: Calendar, start: date) -> Iterator[tuple[date, str]]:
    month = Period.of(start).plus(rule.months_later)
    if rule.kind == Kind.WORKING_DAYS_BEFORE:
        yield calendar.add_working_days(month.first_day, -int(rule.n)), f"Working day {rule.n} before {month} starts"
    elif rule.kind == Kind.WORKING_DAY:
        yield calendar.add_working_days(month.first_day - DAY, int(rule.n)), f"Working day {rule.n} of {month}"
    elif rule.kind == Kind.EVERY_WORKING_DAY:
        yield from ((day, "") for day in calendar.working_days(month.first_day, month.last_day))
    else:
        for mark in rule.n.split():
            if mark == "last_working":
                yield calendar.add_working_days(month.last_day + DAY, -1), f"The last working day of {month}"
            elif mark == "last" or int(mark) > month.last_day.day:
                yield month.last_day, f"The last day of {month}"
            else:
                yield month.first_day.replace(day=int(mark)), f"Day {mark} of {month}"


def _shifted(rule: Rule, calendar: Calendar, nominal: date, what: str) -> DueDate:
    if not what:
        return DueDate(nominal, nominal, f"It is due on each working day of {Period.of(nominal)}.")
    if (why_off := calendar.why_off(nominal)) is None:
        return DueDate(nominal, nominal, f"{what} is {nominal}.")
    if rule.shift == Shift.NONE:
        return DueDate(nominal, nominal, f"{what} is {nominal}, {why_off}; this deadline does not move.")
    back = rule.shift == Shift.BACKWARD
    day = calendar.add_working_days(nominal, -1 if back else 1)
    ground = "as the clause says" if rule.shift and rule.shift_stated else "by article 193 of the Civil Code"
    way = "back to the working day before" if back else "to the next working day"
    return DueDate(day, nominal, f"{what} is {nominal}, {why_off}, so it moves {way}, {day}, {ground}.")
