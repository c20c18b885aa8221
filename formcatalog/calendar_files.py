"""Reading a production calendar in the XML, CSV or JSON of xmlcalendar.ru."""

import json
import re
from collections.abc import Iterator, Mapping
from datetime import date

from formcatalog.dates import YEARS
from formcatalog.errors import CatalogError
from formcatalog.tables import Layout, read_table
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


def read_years(data: bytes) -> list[Year]:
    try:
        text = "" if data.startswith(b"PK") else decode(data).lstrip()
        if text.startswith("<"):
            years = [_from_xml(text)]
        else:
            years = list(_from_json(text) if text.startswith(("{", "[")) else _from_table(data))
    except (safexml.XmlError, ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else error
        raise _bad(f"The file is not a production calendar: {cause}.") from None
    if not years:
        raise _bad("The file holds no year.")
    return years


def _bad(message: str) -> CatalogError:
    return CatalogError("bad_calendar", message)


def _from_xml(text: str) -> Year:
    root = safexml.parse(re.sub(r"^<\?xml[^>]*>", "", text).encode())
    number = _year_number(root.attrib["year"])
    if root.get("country", "ru").lower() != "ru":
        raise _bad(f"The calendar is of the country «{root.get('country')}», not of Russia.")
    off = {day for day in _days_of(number) if is_weekend(day)}
    short, presidential = set(), set()
    for element in root.iter("day"):
        month, day_of_month = map(int, str(element.attrib["d"]).split("."))
        day, kind = date(number, month, day_of_month), str(element.attrib["t"]).strip()
        if kind not in ("1", "2", "3"):
            raise _bad(f"{day} has the type «{kind}»; only 1, 2 and 3 are known.")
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


def _from_table(data: bytes) -> Iterator[Year]:
    for row in read_table(data, _LAYOUT).rows:
        months = {index: row[name] for index, name in enumerate(_MONTHS, start=1)}
        yield _from_lists(_year_number(row["year"]), months, row["workdays"])


def _from_lists(number: int, months: Mapping[int, str], workdays: str | int | None) -> Year:
    """The lists hold days off, but `*` marks a short working day; `+` marks a moved day off."""
    off: set[date] = set()
    short: set[date] = set()
    for month in range(1, 13):
        if not months.get(month):
            raise _bad(f"{number} lists no day off in month {month}.")
        for mark in map(str.strip, months[month].split(",")):
            (short if mark.endswith("*") else off).add(date(number, month, int(mark.rstrip("*+"))))
    if workdays and int(workdays) != (counted := len(_days_of(number)) - len(off)):
        raise _bad(f"The file says that {number} has {workdays} working days, but its lists leave {counted}.")
    return _checked(number, off, short, set())


def _checked(number: int, off: set[date], short: set[date], presidential: set[date]) -> Year:
    if missing := [day for day in holidays(number) if day not in off and not is_weekend(day)]:
        raise _bad(f"{missing[0]} is a public holiday, but the file makes it a working day.")
    if len(off) not in _DAYS_OFF:
        raise _bad(
            f"The file gives {number} {len(off)} days off, where a year has about 118. "
            "Presidential days can be told apart only in the XML."
        )
    working = {day for day in _days_of(number) if is_weekend(day)} - off - set(holidays(number))
    weekdays_off = frozenset(day for day in off if not is_weekend(day))
    return Year(number, weekdays_off, frozenset(working), frozenset(short), frozenset(presidential))


def _year_number(written: str | bytes | int) -> int:
    if int(written) not in YEARS:
        raise _bad(f"{int(written)} is not a year between {YEARS[0]} and {YEARS[-1]}.")
    return int(written)


def _days_of(year: int) -> list[date]:
    return list(days_from(date(year, 1, 1), date(year, 12, 31)))
