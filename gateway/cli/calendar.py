"""edo calendar"""

from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Annotated, Any

import typer

from formcatalog.calendar_files import read_years
from formcatalog.dates import YEARS, Period
from gateway.cli.command import Call, DryRun, command, group
from gateway.cli.replies import Reply, Table, named
from gateway.registry.schedule import describe_year, import_years, load_schedule
from gateway.store.files import read_small

commands = typer.Typer()
calendar = group(commands, "calendar", "The production calendar.")


@command(calendar, "show")
def show(call: Call, year: Annotated[int, typer.Argument(min=YEARS[0], max=YEARS[-1])]) -> Reply:
    """Show a year's non-working days."""
    view = describe_year(load_schedule(call.home).calendar, year)
    months = Table(_by_month(view), named("month", "non_working", "working_weekends", "short"))
    warnings = [f"{year} is provisional: no decree is loaded. `edo calendar import` loads one."] * view["provisional"]
    return Reply(view, [f"{year} has {view['working_days']} working days.", months], warnings)


@command(calendar, "import")
def import_calendar(
    call: Call,
    file: Annotated[Path, typer.Argument(help="XML, CSV or JSON, as xmlcalendar.ru publishes them.")],
    dry_run: DryRun = False,
) -> Reply:
    """Load the decree's calendar for a year. Due dates follow it at once."""
    years = import_years(call.home, read_years(read_small(file, most_mib=4)), dry_run=dry_run)
    text = "Nothing was saved." if dry_run else f"Loaded {', '.join(str(each['year']) for each in years)}."
    return Reply({"years": years}, [Table(years, named("year", "changed", "now_off", "now_working")), text])


def _by_month(view: dict[str, Any]) -> Iterator[dict[str, str]]:
    for month in map(Period.of(date(view["year"], 1, 1)).plus, range(12)):
        lists = {
            kind: " ".join(day[-2:].lstrip("0") for day in view[kind] if day.startswith(str(month)))
            for kind in ("non_working", "working_weekends", "short")
        }
        yield {"month": str(month), **lists}
