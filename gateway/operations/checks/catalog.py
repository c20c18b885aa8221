"""Checks the catalog and the calendar."""

from collections import Counter
from collections.abc import Iterator

from gateway.errors import Refusal
from gateway.home import Home
from gateway.messages import Sentence
from gateway.operations.checks.finding import FAILED, OK, WARNING, Finding
from gateway.operations.lint import lint_catalog
from gateway.registry.roles import require_own_role
from gateway.registry.schedule import load_schedule


def check_catalog(home: Home) -> Iterator[Finding]:
    try:
        with home.reading() as session:
            require_own_role(session, home.settings)
    except Refusal as refusal:
        yield Finding(FAILED, refusal.sentence)
        return
    causes = Counter(
        (FAILED if each.severity == "error" else WARNING, each.message)
        for each in lint_catalog(home)
        if each.severity == "error" or each.problem == "unknown_party"
    )
    for (status, cause), count in causes.items():
        yield Finding(status, Sentence("warning.forms_unsendable", count=count, cause=cause), "edo catalog lint")
    if not causes:
        yield Finding(OK, Sentence("phrase.forms_sendable"))


def check_calendar(home: Home) -> Iterator[Finding]:
    today, calendar = home.clock.today(), load_schedule(home).calendar
    for year in sorted({today.year, today.year + (today.month == 12)}):
        if calendar.year(year).provisional:
            yield Finding(WARNING, Sentence("warning.due_dates_provisional", year=year), "edo calendar import FILE")
        else:
            yield Finding(OK, Sentence("phrase.year_loaded", year=year))
