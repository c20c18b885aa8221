"""edo catalog"""

from dataclasses import asdict
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from formcatalog.amendments import read_amendment
from formcatalog.changes import Changes, by_code, compare
from formcatalog.columns import REGULATORS_COLUMNS, as_cells
from gateway.cli.command import Call, DryRun, command, date_argument, date_option, group
from gateway.cli.form_edits import Backdate, Reason, change_table
from gateway.cli.forms import On
from gateway.cli.replies import Listing, Reply, named
from gateway.operations.forms import Effective, import_amendment
from gateway.operations.lint import lint_catalog
from gateway.registry.catalog import StoredCatalog
from gateway.store.files import read_small
from gateway.text import printable

commands = typer.Typer()
catalog = group(commands, "catalog", "The catalog as a whole: amendments, differences, checks, exports.")


@command(catalog, "import")
def import_file(
    call: Call,
    file: Annotated[Path, typer.Argument(help="An amendment or a table of rows: docx, xlsx, xls, csv or text.")],
    since: Annotated[date | None, date_option("--from", "By default the file's «Дата вступления в силу».")] = None,
    dry_run: DryRun = False,
    reason: Reason = "",
    backdate: Backdate = False,
) -> Reply:
    """Apply an amendment, all or nothing. A plain table adds and amends, and never retires."""
    amendment = read_amendment(read_small(file))
    when = Effective(amendment.effective_date(since), reason or f"Imported from {printable(file.name)}", backdate)
    changes = import_amendment(call.home, amendment, when, dry_run=dry_run)
    return Reply(
        changes.as_dict() | {"from": str(when.since), "dry_run": dry_run},
        [change_table(changes), f"From {when.since}: {_counts(changes)}{' Nothing was saved.' * dry_run}"],
        changes.warnings,
    )


@command(catalog, "diff")
def diff(call: Call, first: Annotated[date, date_argument()], second: Annotated[date, date_argument()]) -> Reply:
    """Show how the catalog on the second date differs from that on the first."""
    with call.home.reading() as session:
        stored = StoredCatalog(session)
    changes = compare(by_code(stored.forms(first)), by_code(stored.forms(second)))
    return Reply(changes.as_dict(), [change_table(changes), _counts(changes)])


@command(catalog, "lint")
def lint(call: Call, on: On = None) -> Listing:
    """Find rows that cannot work, or cannot with this home's keys and parties. Exits 1 on an error."""
    findings = lint_catalog(call.home, on or call.home.clock.today())
    ok = all(each.severity != "error" for each in findings)
    return Listing(map(asdict, findings), named("code", "severity", "message"), "Nothing is wrong.", ok=ok)


@command(catalog, "export")
def export(call: Call, on: On = None) -> Listing:
    """The regulator's 13 columns. --output writes .csv, .xlsx or .docx, which import back unchanged."""
    with call.home.reading() as session:
        forms = StoredCatalog(session).forms(on or call.home.clock.today())
    return Listing(map(as_cells, forms), named(*(each.titles[0] for each in REGULATORS_COLUMNS.values())))


def _counts(changes: Changes) -> str:
    return ", ".join(f"{len(changes.as_dict()[kind])} {kind}" for kind in ("added", "changed", "retired")) + "."
