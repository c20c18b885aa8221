"""Reading a production calendar in the XML, CSV or JSON of xmlcalendar.ru."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date

from formcatalog.dates import YEARS
from formcatalog.errors import CatalogError, Remark
from formcatalog.tables import Layout, Row, read_table
from formcatalog.tables.office import is_office_file
from formcatalog.tables.text import decode
from formcatalog.workdays import Year, days_from, holidays, is_weekend
from schemas import safexml

_MONTHS = "январь февраль март апрель май июнь июль август сентябрь октябрь ноябрь декабрь".split()  # noqa: SIM905
_TOTALS = (
    "Всего праздничных и выходных дней",
    *(f"Количество рабочих часов при {hours}-часовой рабочей неделе" for hours in (40, 36, 24)),
)
_LAYOUT = Layout(
    {
        "year": ("Год/Месяц", "Год"),
        "workdays": ("Всего рабочих дней",),
        **{title: (title,) for title in (*_MONTHS, *_TOTALS)},
    },
    required=("year", *_MONTHS),
)
_FIRST_PRESIDENTIAL_REASON = 9  # the XML's reasons 1 to 8 are the Labour Code's holidays
_DAYS_OFF = range(100, 135)


@dataclass(frozen=True)
class CalendarFile:
    years: list[Year]
    warnings: list[Remark]


def read_calendar(data: bytes) -> CalendarFile:
    try:
        found = _read(data)
    except KeyError as error:
        raise CatalogError(
            "bad_calendar", "The file is not a production calendar: it has no {key}.", key=error
        ) from None
    except (
        safexml.XmlError,
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        OverflowError,
        RecursionError,
    ) as error:
        raise CatalogError("bad_calendar", "The file is not a production calendar: {cause}.", cause=error) from None
    if not (numbers := [each.number for each in found.years]):
        raise CatalogError("bad_calendar", "The file holds no year.")
    if repeated := sorted({each for each in numbers if numbers.count(each) > 1}):
        raise CatalogError("bad_calendar", "The file gives {years} more than once.", years=repeated)
    return found


def _read(data: bytes) -> CalendarFile:
    text = "" if is_office_file(data) else decode(data).lstrip()
    if text.startswith("<"):
        return CalendarFile([_from_xml(text)], [])
    if text.startswith(("{", "[")):
        return CalendarFile(list(_from_json(text)), [])
    table = read_table(data, _LAYOUT)
    return CalendarFile(list(map(_from_row, table.rows)), table.warnings)


def _from_xml(text: str) -> Year:
    root = safexml.parse(re.sub(r"^<\?xml[^>]*>", "", text).encode())
    number = _year_number(root.attrib["year"])
    if root.get("country", "ru").lower() != "ru":
        raise CatalogError(
            "bad_calendar", "The calendar is of «{country}», not of Russia.", country=root.get("country")
        )
    off = {day for day in _days_of(number) if is_weekend(day)}
    short, presidential = set(), set()
    for element in root.iter("day"):
        month, day_of_month = map(int, str(element.attrib["d"]).split("."))
        day, kind = date(number, month, day_of_month), str(element.attrib["t"]).strip()
        if kind not in ("1", "2", "3"):
            raise CatalogError(
                "bad_calendar", "{day} has the type «{kind}»; only 1, 2 and 3 are known.", day=day, kind=kind
            )
        if kind != "1":
            off.discard(day)
        elif int(element.get("h") or 0) < _FIRST_PRESIDENTIAL_REASON:
            off.add(day)
        elif not is_weekend(day):
            presidential.add(day)
        if kind == "2":
            short.add(day)
    return _checked(number, off, short, presidential)


def _from_json(text: str) -> Iterator[Year]:
    parsed = json.loads(text)
    for year in parsed if isinstance(parsed, list) else [parsed]:
        months = {int(each["month"]): each["days"] for each in year["months"]}
        yield _from_lists(_year_number(year["year"]), months, year.get("statistic", {}).get("workdays"))


def _from_row(row: Row) -> Year:
    months = {index: row.read(name, _day_list) for index, name in enumerate(_MONTHS, start=1)}
    workdays = row.read("workdays", _whole_number) if row["workdays"] else None
    return _from_lists(_year_number(row.read("year", _whole_number)), months, workdays)


def _whole_number(text: str) -> int:
    """1С writes a year as «2 026»."""
    if not (match := re.fullmatch(r"([0-9]{1,4})(?:[.,]00?)?", "".join(text.split()))):
        raise CatalogError("bad_value", "«{text}» is not a whole number.", text=text[:100])
    return int(match[1])


def _day_list(text: str) -> str:
    if not all(re.fullmatch(r"[0-9]{1,2}[*+]?", each.strip()) for each in text.split(",")):
        raise CatalogError("bad_value", "«{text}» is not a list of days such as 1,2,8*,9+.", text=text[:100])
    return text


def _from_lists(number: int, months: Mapping[int, str], workdays: str | int | None) -> Year:
    """The lists hold days off, but `*` marks a short working day; `+` marks a moved day off."""
    off: set[date] = set()
    short: set[date] = set()
    for month in range(1, 13):
        if not months.get(month):
            raise CatalogError("bad_calendar", "{year} lists no day off in month {month}.", year=number, month=month)
        for mark in map(str.strip, months[month].split(",")):
            (short if mark.endswith("*") else off).add(date(number, month, int(mark.rstrip("*+"))))
    if workdays and int(workdays) != (counted := len(_days_of(number)) - len(off)):
        raise CatalogError(
            "bad_calendar",
            "The file says that {year} has {stated} working days, but its lists leave {counted}.",
            year=number,
            stated=workdays,
            counted=counted,
        )
    return _checked(number, off, short, set())


def _checked(number: int, off: set[date], short: set[date], presidential: set[date]) -> Year:
    if missing := [day for day in holidays(number) if day not in off and not is_weekend(day)]:
        raise CatalogError(
            "bad_calendar", "{day} is a public holiday, but the file makes it a working day.", day=missing[0]
        )
    if len(off) not in _DAYS_OFF:
        raise CatalogError(
            "bad_calendar",
            "The file gives {year} {count} days off, where a year has about 118. "
            "Presidential days can be told apart only in the XML.",
            year=number,
            count=len(off),
        )
    working = {day for day in _days_of(number) if is_weekend(day)} - off - set(holidays(number))
    weekdays_off = frozenset(day for day in off if not is_weekend(day))
    return Year(number, weekdays_off, frozenset(working), frozenset(short), frozenset(presidential))


def _year_number(written: str | bytes | int) -> int:
    if int(written) not in YEARS:
        raise CatalogError(
            "bad_calendar",
            "{year} is not a year between {first} and {last}.",
            year=int(written),
            first=YEARS[0],
            last=YEARS[-1],
        )
    return int(written)


def _days_of(year: int) -> list[date]:
    return list(days_from(date(year, 1, 1), date(year, 12, 31)))
