"""Checks the catalog and the calendar."""

from collections import defaultdict
from collections.abc import Iterator

from gateway.home import Home
from gateway.operations.checks.finding import FAILED, OK, WARNING, Finding
from gateway.operations.lint import lint_catalog
from gateway.registry.schedule import load_schedule


def check_catalog(home: Home) -> Iterator[Finding]:
    forms = defaultdict(list)
    for each in lint_catalog(home, home.clock.today()):
        if each.severity == "error" or each.problem == "unknown_party":
            forms[FAILED if each.severity == "error" else WARNING, each.message].append(each.code)
    for (status, message), codes in forms.items():
        yield Finding(status, f"{len(codes)} of the forms cannot be sent. {message}", "`edo catalog lint` lists them.")
    if not forms:
        yield Finding(OK, "Every form in force has its key and its recipient.")


def check_calendar(home: Home) -> Iterator[Finding]:
    today, calendar = home.clock.today(), load_schedule(home).calendar
    for year in sorted({today.year, today.year + (today.month == 12)}):
        if calendar.year(year).provisional:
            yield Finding(WARNING, f"Due dates in {year} are provisional.", "edo calendar import FILE")
        else:
            yield Finding(OK, f"{year} is loaded.")
