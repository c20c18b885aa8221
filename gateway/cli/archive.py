"""edo archive"""

from pathlib import Path
from typing import Annotated

import typer

from gateway.archive.proofs.digests import Digest
from gateway.cli.audit_archive import RETENTION_COLUMNS
from gateway.cli.command import Call, Reason, command, group
from gateway.cli.filters import with_filters
from gateway.cli.progress import progress
from gateway.cli.replies import Listing, Reply, Table, named
from gateway.documents.search import Search
from gateway.language import tr
from gateway.operations import backups, destruction, integrity, proofs, retention
from gateway.results import Warned
from gateway.store.files import opened
from gateway.store.term_start import TermStart

commands = typer.Typer()
archive = group(commands, "archive", "Keeping documents provable and whole, and destroying those that have expired.")


@command(archive, "stamp")
def stamp(call: Call) -> Reply:
    """Cover everything new with one time-stamp, so that it can be proved for years. The daemon does this daily."""
    with progress(tr("Stamping")) as advance:
        return _stamped(proofs.stamp(call.home, advance))


@command(archive, "renew")
def renew(
    call: Call,
    rehash: Annotated[
        bool, typer.Option("--rehash", help="Move to a new digest. This reads every stored file.")
    ] = False,
    digest: Annotated[
        Digest | None, typer.Option(help="The digest for --rehash. By default, a longer one of the same family.")
    ] = None,
) -> Reply:
    """Prolong every evidence record with one time-stamp. The daemon does this before the service's certificate ends."""
    if digest and not rehash:
        raise typer.BadParameter(tr("--digest goes with --rehash."))
    with progress(tr("Stamping")) as advance:
        return _stamped(proofs.rehash(call.home, digest, advance) if rehash else proofs.renew(call.home))


def _stamped(done: Warned[proofs.Stamped]) -> Reply:
    made = done.result
    text = [
        tr("One time-stamp now covers {count} {count:document|documents}.", count=made.documents)
        if made.stamped_at
        else tr("No new time-stamp was needed.")
    ]
    if made.provable_until:
        text.append(tr("The records use {digest}, and last until {at}.", digest=made.digest, at=made.provable_until))
    return Reply(done, text, done.warnings)


@command(archive, "repair")
def repair(
    call: Call, backup: Annotated[Path, typer.Option("--from", metavar="BACKUP", help="A file from `edo backup`.")]
) -> Reply:
    """Read every stored file, and put back from a backup each that is damaged or missing."""
    with opened(backup) as source, progress(tr("Checking")) as advance:
        done = backups.repair(call.home, source, advance)
    files = done.result
    text = [
        tr("Repaired {count} {count:file|files}.", count=len(files.repaired)),
        *(tr("Still damaged or missing: {sha256}", sha256=each) for each in files.missing),
    ]
    return Reply(done, text, done.warnings, ok=not files.missing)


@command(archive, "tidy")
def tidy(call: Call, confirm: Annotated[bool, typer.Option("--confirm", help="Remove them.")] = False) -> Reply:
    """List the stored files that nothing refers to, such as a crash leaves. With --confirm, remove them."""
    done = integrity.tidy(call.home, confirm=confirm)
    count = len(done.result.files)
    if confirm:
        return Reply(done, tr("Removed {count} {count:file|files}.", count=count))
    advice = tr("Files over a day old that nothing refers to: {count}. --confirm removes them.", count=count)
    return Reply(done, [*done.result.files, advice] if count else tr("There is nothing to remove."), done.warnings)


@command(archive, "term-start")
def term_start(
    call: Call,
    start: Annotated[TermStart | None, typer.Argument(help="acceptance or next-year. Without it, show which.")] = None,
    reason: Reason = "",
) -> Reply:
    """Show or set whether retention terms run from the day of acceptance or from the next 1 January."""
    done = retention.set_term_start(call.home, start, reason) if start else None
    counting = done.result if done else retention.term_start(call.home)
    text = {
        TermStart.ACCEPTANCE: tr("Terms run from the day of acceptance."),
        TermStart.NEXT_YEAR: tr("Terms run from 1 January of the next year."),
        None: tr("It is not recorded. A purge destroys only what has expired by both counts."),
    }
    return Reply(done or counting, text[counting.start], done.warnings if done else ())


@command(archive, "purge")
@with_filters
def purge(
    call: Call,
    search: Search,
    confirm: Annotated[bool, typer.Option("--confirm", help="Destroy them, for good.")] = False,
) -> Reply:
    """List what has expired. With --confirm, destroy it and sign an act of destruction."""
    with progress(tr("Destroying") if confirm else tr("Checking")) as advance:
        done = destruction.purge(call.home, search, advance) if confirm else destruction.list_expired(call.home, search)
    purged, count = done.result, len(done.result.documents)
    if purged.destroyed:
        text = tr(
            "Destroyed {count} {count:document|documents}. The signed act is {path}.", count=count, path=purged.act
        )
        return Reply(done, text, done.warnings)
    parts: list[object] = [Table(purged.first_rows, RETENTION_COLUMNS, tr("Nothing has expired."))]
    if count:
        parts.append(tr("{count} {count:document|documents} may be destroyed with --confirm.", count=count))
    if count > len(purged.first_rows):
        parts.append(tr("`edo audit retention --status expired` lists them all."))
    return Reply(done, parts, done.warnings)


@command(archive, "acts")
def list_acts(call: Call) -> Listing:
    """List the acts of destruction."""
    columns = named("number", "signed_at", "documents", "opened_by")
    return Listing(destruction.list_acts(call.home), columns, tr("Nothing was ever destroyed."))


@command(archive, "act")
def save_act(
    call: Call,
    number: Annotated[int, typer.Argument(help="The act's number, from `edo archive acts`.")],
    output: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Where to write it. By default, acts/ in the home.")
    ] = None,
) -> Reply:
    """Write an act of destruction again, with its signature beside it."""
    path = destruction.save_act(call.home, number, output)
    return Reply({"output": path}, tr("Wrote {path} and its .sig.", path=path))
