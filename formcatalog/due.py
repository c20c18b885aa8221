"""Working out a rule's dates, with the reason for each."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date

from formcatalog.dates import Period
from formcatalog.errors import CatalogError, Remark
from formcatalog.rules import Kind, Rule, Shift
from formcatalog.workdays import DAY, Calendar


@dataclass(frozen=True)
class DueDate:
    day: date
    nominal: date
    reason: Remark = field(compare=False)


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
        return " ".join(map(str, self.reasons))

    @property
    def reasons(self) -> list[Remark]:
        """The explanation, as sentences that can be translated."""
        rule, clause = self.rule, self.rule.clause or self.rule.name
        sentences = [Remark("{clause}.", clause=f"{clause}: {rule.document}" if rule.document else clause)]
        sentences += {str(each.reason): each.reason for each in self.dates}.values()
        sentences.append(Remark("It ends at {hour}:00 Moscow time.", hour=rule.hour or 24))
        if self.provisional:
            sentences.append(
                Remark("Provisional: no decree is loaded for a year it touches, so the statute alone was used.")
            )
        return sentences


def due(rule: Rule, calendar: Calendar, occasion: Period | date) -> Due:
    """`occasion` is the settlement month, or the event's date for a rule that has one."""
    if rule.needs_event and isinstance(occasion, Period):
        raise CatalogError("wrong_occasion", "The rule {rule} counts from an event, not a month.", rule=rule.name)
    if not rule.needs_event and not isinstance(occasion, Period):
        raise CatalogError("wrong_occasion", "The rule {rule} counts from a month, not an event.", rule=rule.name)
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


def _from_event(rule: Rule, calendar: Calendar, event: date) -> Iterator[tuple[date, Remark]]:
    n = int(rule.n)
    if rule.kind == Kind.CALENDAR_DAYS_BEFORE_EVENT:
        yield event - DAY * n, Remark("Day {n} before {event}", n=n, event=event)
    elif rule.precedes_event:
        yield calendar.add_working_days(event, -n), Remark("Working day {n} before {event}", n=n, event=event)
    else:
        yield calendar.add_working_days(event, n), Remark("Working day {n} after {event}", n=n, event=event)


def _in_month(rule: Rule, calendar: Calendar, start: date) -> Iterator[tuple[date, Remark | None]]:
    month = Period.of(start).plus(rule.months_later)
    if rule.kind == Kind.WORKING_DAYS_BEFORE:
        day = calendar.add_working_days(month.first_day, -int(rule.n))
        yield day, Remark("Working day {n} before {month} starts", n=rule.n, month=month)
    elif rule.kind == Kind.WORKING_DAY:
        day = calendar.add_working_days(month.first_day - DAY, int(rule.n))
        yield day, Remark("Working day {n} of {month}", n=rule.n, month=month)
    elif rule.kind == Kind.EVERY_WORKING_DAY:
        yield from ((day, None) for day in calendar.working_days(month.first_day, month.last_day))
    else:
        yield from (_day_of_month(calendar, month, mark) for mark in rule.n.split())


def _day_of_month(calendar: Calendar, month: Period, mark: str) -> tuple[date, Remark]:
    if mark == "last_working":
        day = calendar.add_working_days(month.last_day + DAY, -1)
        return day, Remark("The last working day of {month}", month=month)
    if mark == "last" or int(mark) > month.last_day.day:
        return month.last_day, Remark("The last day of {month}", month=month)
    return month.first_day.replace(day=int(mark)), Remark("Day {n} of {month}", n=mark, month=month)


def _shifted(rule: Rule, calendar: Calendar, nominal: date, what: Remark | None) -> DueDate:
    day = nominal
    if what is None:
        reason = Remark("It is due on each working day of {month}.", month=Period.of(nominal))
    elif (why := calendar.why_off(nominal)) is None:
        reason = Remark("{what} is {day}.", what=what, day=day)
    elif rule.shift == Shift.NONE:
        reason = Remark("{what} is {day}, {why}; this deadline does not move.", what=what, day=day, why=why)
    else:
        back, is_stated = rule.shift == Shift.BACKWARD, rule.shift and rule.shift_stated
        day = calendar.add_working_days(nominal, -1 if back else 1)
        reason = Remark(
            "{what} is {nominal}, {why}, so it moves {way}, {day}, {ground}.",
            what=what,
            nominal=nominal,
            why=why,
            way=Remark("back to the working day before") if back else Remark("to the next working day"),
            day=day,
            ground=Remark("as the clause says") if is_stated else Remark("by article 193 of the Civil Code"),
        )
    return DueDate(day, nominal, reason)
