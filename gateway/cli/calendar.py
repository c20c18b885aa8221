"""edo calendar"""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from formcatalog.dates import YEARS, Period
from gateway.cli.command import Call, DryRun, command, group
from gateway.cli.replies import Reply, Table, named
from gateway.language import tr
from gateway.operations.calendar import LARGEST_FILE_MIB, YearView, import_calendar, show_year
from gateway.store.files import read_small

commands = typer.Typer()
calendar = group(commands, "calendar", "The production calendar.")
_KINDS_OF_DAY = ("non_working", "working_weekends", "short")


@command(calendar, "show")
def show(
    call: Call, year: Annotated[int, typer.Argument(min=YEARS[0], max=YEARS[-1], help="The year, such as 2027.")]
) -> Reply:
    """Show a year's non-working days."""
    view = show_year(call.home, year)
    text = tr("{year} has {count} working {count:day|days}.", year=year, count=view.working_days)
    return Reply(view, [text, Table(_by_month(view), named("month", *_KINDS_OF_DAY))], view.warnings)


@command(calendar, "import")
def import_file(
    call: Call,
    file: Annotated[Path, typer.Argument(help="XML, CSV or JSON, as xmlcalendar.ru publishes them.")],
    dry_run: DryRun = False,
) -> Reply:
    """Load the decree's calendar for a year. Due dates follow it at once."""
    done = import_calendar(call.home, read_small(file, LARGEST_FILE_MIB), dry_run=dry_run)
    years = ", ".join(str(each.year) for each in done.years)
    text = tr("Nothing was saved.") if dry_run else tr("Loaded {years}.", years=years)
    return Reply(done, [Table(done.years, named("year", "changed", "now_off", "now_working")), text], done.warnings)


def _by_month(view: YearView) -> Iterator[dict[str, str]]:
    for month in range(1, 13):
        days = {kind: [str(day.day) for day in getattr(view, kind) if day.month == month] for kind in _KINDS_OF_DAY}
        yield {"month": str(Period(view.year, month)), **{kind: " ".join(listed) for kind, listed in days.items()}}
