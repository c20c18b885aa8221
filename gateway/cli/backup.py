"""edo backup, edo restore"""

from pathlib import Path
from typing import Annotated

import typer

from gateway.archive.backup import HEAD, write_backup
from gateway.archive.checkpoints import stored_checkpoints
from gateway.archive.integrity import verify_archive
from gateway.archive.restore import restore as restore_into
from gateway.cli.command import Call, command
from gateway.cli.progress import progress
from gateway.cli.replies import Reply, counted
from gateway.home import Home
from gateway.store.files import atomically, opened, refuse_to_overwrite

commands = typer.Typer()


@command(commands, "backup")
def backup(
    call: Call,
    file: Annotated[Path, typer.Argument(help="The tar file to write.")],
    with_keys: Annotated[bool, typer.Option("--with-keys", help="Include private keys and passwords.")] = False,
) -> Reply:
    """Write everything the home holds to one file. The daemon may be running."""
    home = call.home
    refuse_to_overwrite(file, unless_it_starts_with=HEAD.encode())
    with atomically(file) as output, progress("Backing up") as advance:
        counts = write_backup(home, output, with_keys=with_keys, advance=advance)
    keys = counted(counts["keys"], "private key") if with_keys else "no private key or password"
    text = f"Wrote {file}: {counts['rows']} rows, {counted(counts['blobs'], 'file')} and {keys}. It is not encrypted."
    return Reply({"output": str(file), **counts}, text, counts["problems"], ok=not counts["problems"])


@command(commands, "restore")
def restore(call: Call, file: Annotated[Path, typer.Argument(help="From `edo backup`.")]) -> Reply:
    """Fill an empty home from a backup, and verify it. Nothing is sent until `edo queue resume`."""
    call.home = home = Home.locate(call.home_path, call.actor)
    with opened(file) as source, progress("Restoring") as advance:
        counts = restore_into(home, source, advance)
        report = verify_archive(home, list(stored_checkpoints(home)), advance)
    text = [
        f"Restored {home.path} as it was at {counts['made_at']}.",
        f"It {'passes' if report.ok else 'FAILS'} `edo audit verify`.",
        "Sending is paused, since what was queued then may have gone since. Review `edo queue list`, "
        "`edo cancel` what has, then `edo queue resume`.",
        *([] if counts["keys"] else ["The backup holds no private key. Load yours again with `edo key add`."]),
    ]
    answer = {"home": str(home.path), **counts, "ok": report.ok, "problems": report.problems}
    return Reply(answer, text, [each.message for each in report.problems], ok=report.ok)
