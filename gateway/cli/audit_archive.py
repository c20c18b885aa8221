"""edo audit retention, log, verify, checkpoint, export"""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from formcatalog.dates import parse_span
from gateway.archive import log, retention
from gateway.cli.command import Call, DocumentId, command, date_option
from gateway.cli.filters import Limit, Summary, first, with_filters
from gateway.cli.progress import progress
from gateway.cli.replies import Columns, Listing, Reply, Table, named
from gateway.documents.search import Search
from gateway.store.files import atomically, refuse_to_overwrite

commands = typer.Typer()

_NONE = "No document matches."


RETENTION_COLUMNS = named("id", "form", "party", "term", "retain_until", "status", "why_no_end")


@command(commands, "retention")
@with_filters
def show_retention(
    call: Call,
    search: Search,
    on: Annotated[date | None, date_option("--on", "The status on this date; today by default.")] = None,
    status: retention.Status | None = None,
    expires: Annotated[
        str | None,
        typer.Option(metavar="WHEN", help="next-quarter, this-quarter, 2030, 2030-Q2, 2030-04 or DATE..DATE."),
    ] = None,
    unlinked: Annotated[bool, typer.Option("--unlinked", help="Cannot expire, because no contract is linked.")] = False,
    summary: Summary = False,
    limit: Limit = None,
) -> Listing:
    """How long each document must be kept."""
    on = on or call.home.clock.today()
    question = retention.Question(on, status, parse_span(expires, on) if expires else None, unlinked)
    if summary:
        return Listing(
            retention.retention_summary(call.home, search, question), named("expires_in", "status", "documents"), _NONE
        )
    return Listing(first(retention.retention_rows(call.home, search, question), limit), RETENTION_COLUMNS, _NONE)


@command(commands, "log")
@with_filters
def show_log(
    call: Call,
    search: Search,
    subject: Annotated[str | None, typer.Option("--subject", "--document", help="An id or a code.")] = None,
    action: Annotated[str | None, typer.Option(help="Such as document.accepted; --summary lists them.")] = None,
    actor: Annotated[str | None, typer.Option(help="As the log shows it, such as user:olga or daemon.")] = None,
    summary: Summary = False,
    limit: Limit = None,
) -> Listing:
    """The journal: who did what, and when. Newest first; under a filter on documents, 500 documents at a time."""
    wanted = log.LogSearch(search, subject, action, actor)
    if summary:
        return Listing(log.log_summary(call.home, wanted), named("action", "entries"), "No entry matches.")
    columns: Columns = {**named("seq", "at", "actor", "action", "subject"), "details": lambda row: row["details"] or ""}
    return Listing(first(log.log_rows(call.home, wanted), limit), columns, "No entry matches.")


@command(commands, "verify")
def verify(
    call: Call,
    checkpoint: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="A checkpoint that was kept elsewhere.")
    ] = None,
) -> Reply:
    """Check the journal's chain, the tables against the journal, and every stored file."""
    from gateway.archive.checkpoints import Checkpoint, stored_checkpoints
    from gateway.archive.integrity import verify_archive

    checkpoints = [*map(Checkpoint.read, checkpoint or ()), *stored_checkpoints(call.home)]
    with progress("Checking") as advance:
        report = verify_archive(call.home, checkpoints, advance)
    checked = "{entries} journal entries, {rows} rows, {blobs} files and {checkpoints} checkpoints".format(
        **vars(report)
    )
    if report.ok:
        return Reply(report, f"All is intact: {checked}.")
    return Reply(
        report, [f"NOT intact. Checked {checked}.", Table(report.problems, named("code", "message"))], ok=False
    )


@command(commands, "checkpoint")
def make_checkpoint(call: Call, output: Annotated[Path, typer.Option(metavar="FILE")]) -> Reply:
    """Sign the journal's head now. Keep the file out of this machine's reach."""
    from gateway.archive import checkpoints

    refuse_to_overwrite(output)
    with atomically(output) as file:
        file.write(checkpoints.make_checkpoint(call.home))
    return Reply({"output": str(output)}, f"Wrote {output}. `edo audit verify --checkpoint` holds the journal to it.")


@command(commands, "export")
def export(call: Call, document_id: DocumentId, output: Annotated[Path, typer.Option(metavar="FILE.zip")]) -> Reply:
    """Write a document's evidence pack, which can be checked with openssl alone."""
    from gateway.archive.pack import write_pack

    refuse_to_overwrite(output, unless_it_starts_with=b"PK" if output.suffix.lower() == ".zip" else None)
    with atomically(output) as file:
        write_pack(call.home, document_id, file)
    return Reply(
        {"output": str(output)}, f"Wrote {output}. protocol.html in it tells the story; `edo verify` checks it."
    )
