"""edo catalog"""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from formcatalog.columns import REGULATORS_COLUMNS
from gateway.cli.command import Call, DryRun, command, date_argument, date_option, group
from gateway.cli.form_edits import Backdate, Reason, change_table
from gateway.cli.forms import On
from gateway.cli.replies import Listing, Reply, named
from gateway.language import tr
from gateway.operations.catalog import CatalogDifference, compare_days, export_catalog, import_amendment
from gateway.operations.lint import lint_catalog
from gateway.store.files import read_small

commands = typer.Typer()
catalog = group(commands, "catalog", "The catalog as a whole: amendments, differences, checks, exports.")


@command(catalog, "import")
def import_file(
    call: Call,
    file: Annotated[Path, typer.Argument(help="An amendment or a table of forms: docx, xlsx, xls, ods, CSV or text.")],
    since: Annotated[
        date | None, date_option("--from", "The date it takes effect; by default the file's «Дата вступления в силу».")
    ] = None,
    dry_run: DryRun = False,
    reason: Reason = "",
    backdate: Backdate = False,
) -> Reply:
    """Apply an amendment, all or nothing. A plain table adds and amends forms, and never retires one."""
    done = import_amendment(
        call.home, read_small(file), file.name, since=since, reason=reason, backdate=backdate, dry_run=dry_run
    )
    outcome = tr("Nothing was saved.") if dry_run else tr("It holds from {day}.", day=done.from_)
    preview = [tr("It would hold from {day}.", day=done.from_)] if dry_run else []
    text = [change_table(done.difference.forms), _counts(done.difference), *preview, outcome]
    return Reply(done, text, done.difference.warnings)


@command(catalog, "diff")
def diff(
    call: Call,
    first: Annotated[date, date_argument("The date to compare with.")],
    second: Annotated[date, date_argument("The date whose differences are shown.")],
) -> Reply:
    """Show how the catalog on the second date differs from that on the first."""
    difference = compare_days(call.home, first, second)
    return Reply(difference, [change_table(difference.forms), _counts(difference)])


@command(catalog, "lint")
def lint(call: Call, on: On = None) -> Listing:
    """Find forms that cannot work at all, or not with this home's keys and parties. Exits 1 on an error."""
    findings = lint_catalog(call.home, on)
    ok = all(each.severity != "error" for each in findings)
    return Listing(findings, named("code", "severity", "message"), tr("Nothing is wrong."), ok=ok)


@command(catalog, "export")
def export(call: Call, on: On = None) -> Listing:
    """List the regulator's 13 columns. --output writes .csv, .xlsx or .docx, which import back unchanged."""
    return Listing(export_catalog(call.home, on), named(*(each.titles[0] for each in REGULATORS_COLUMNS.values())))


def _counts(difference: CatalogDifference) -> str:
    return tr(
        "Forms: {added} added, {changed} changed, {retired} retired.",
        added=len(difference.added),
        changed=len(difference.changed),
        retired=len(difference.retired),
    )
