"""edo audit retention, log, verify, checkpoint, export"""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from formcatalog.dates import parse_span
from gateway.archive.retention import Question, Status
from gateway.cli.command import Call, DocumentId, command, date_option
from gateway.cli.filters import Limit, Summary, first, with_filters
from gateway.cli.progress import progress
from gateway.cli.replies import Columns, Listing, Reply, Table, named
from gateway.documents.search import Search
from gateway.language import tr
from gateway.operations import journal_log, retention

commands = typer.Typer()
RETENTION_COLUMNS = named("id", "form", "party", "term", "retain_until", "status", "why_no_end", "provable_until")


@command(commands, "retention")
@with_filters
def show_retention(
    call: Call,
    search: Search,
    on: Annotated[date | None, date_option("--on", "Give the status as of this date. By default, today.")] = None,
    status: Annotated[Status | None, typer.Option(help="Only documents with this status.")] = None,
    expires: Annotated[
        str | None,
        typer.Option(
            metavar="WHEN",
            help="Only those whose term ends then: next-quarter, this-quarter, 2030, 2030-Q2, 2030-04 or DATE..DATE.",
        ),
    ] = None,
    unlinked: Annotated[
        bool, typer.Option("--unlinked", help="Only those that cannot expire because no contract is linked.")
    ] = False,
    summary: Summary = False,
    limit: Limit = None,
) -> Listing:
    """Show how long each document must be kept, and until when it can be proved."""
    on = on or call.home.clock.today()
    question, empty = (
        Question(on, status, parse_span(expires, on) if expires else None, unlinked),
        tr("No document matches."),
    )
    if summary:
        counts = retention.retention_summary(call.home, search, question)
        return Listing(counts, named("expires_in", "status", "documents"), empty)
    return Listing(first(retention.retention_rows(call.home, search, question), limit), RETENTION_COLUMNS, empty)


@command(commands, "log")
@with_filters
def show_log(
    call: Call,
    search: Search,
    subject: Annotated[
        str | None, typer.Option("--subject", "--document", help="Only entries about this id or code.")
    ] = None,
    action: Annotated[
        str | None, typer.Option(help="Only this action, such as document.accepted. --summary lists them.")
    ] = None,
    actor: Annotated[str | None, typer.Option(help="Only what this actor did, such as user:olga or daemon.")] = None,
    summary: Summary = False,
    limit: Limit = None,
) -> Listing:
    """Show the journal: who did what, and when.

    The newest entries come first. With a filter on documents, that holds within each 500 documents.
    """
    wanted, empty = journal_log.LogSearch(search, subject, action, actor), tr("No entry matches.")
    if summary:
        return Listing(journal_log.log_summary(call.home, wanted), named("action", "entries"), empty)
    columns: Columns = {
        **named("seq", "at", "actor", "action"),
        "about": "subject",
        "details": lambda row: row["details"] or "",
    }
    return Listing(first(journal_log.log_rows(call.home, wanted), limit), columns, empty)


@command(commands, "verify")
def verify(
    call: Call,
    checkpoint: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="A checkpoint that was kept elsewhere.")
    ] = None,
) -> Reply:
    """Check the journal's chain, the tables against the journal, and every stored file."""
    from gateway.operations import integrity  # loads the cryptography, which no listing needs

    with progress(tr("Checking")) as advance:
        report = integrity.verify(call.home, checkpoint or (), advance)
    checked = tr(
        "Journal entries checked: {entries}. Rows: {rows}. Files: {files}. Checkpoints: {checkpoints}.",
        entries=report.entries,
        rows=report.rows,
        files=report.blobs,
        checkpoints=report.checkpoints,
    )
    if report.ok:
        return Reply(report, [tr("All is intact."), checked])
    return Reply(report, [tr("NOT intact."), checked, Table(report.problems, named("code", "message"))], ok=False)


@command(commands, "checkpoint")
def make_checkpoint(
    call: Call, output: Annotated[Path, typer.Option(metavar="FILE", help="Where to write it. It must be a new file.")]
) -> Reply:
    """Sign the journal as it stands now. Keep the file where this machine cannot reach it."""
    from gateway.operations import integrity

    integrity.save_checkpoint(call.home, output)
    text = tr("Wrote {path}. `edo audit verify --checkpoint` checks the journal against it.", path=output)
    return Reply({"output": output}, text)


@command(commands, "export")
def export(
    call: Call,
    document_id: DocumentId,
    output: Annotated[Path, typer.Option(metavar="FILE.zip", help="Where to write the pack.")],
) -> Reply:
    """Write a document's evidence pack: the file, its signatures, its mail and a protocol in Russian."""
    from gateway.operations import packs

    packs.save_pack(call.home, document_id, output)
    text = tr("Wrote {path}. Open protocol.html in it to read the evidence. `edo verify` checks it.", path=output)
    return Reply({"output": output}, text)
