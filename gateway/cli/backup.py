"""edo backup, edo restore"""

from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.command import Call, command
from gateway.cli.progress import progress
from gateway.cli.replies import Reply
from gateway.home import Home
from gateway.language import tr
from gateway.operations import backups
from gateway.store.files import opened

commands = typer.Typer()


@command(commands, "backup")
def backup(
    call: Call,
    file: Annotated[Path, typer.Argument(help="The tar file to write. An earlier backup of that name is replaced.")],
    with_keys: Annotated[bool, typer.Option("--with-keys", help="Include private keys and passwords.")] = False,
) -> Reply:
    """Write everything that the home holds to one file. The daemon may be running."""
    with progress(tr("Backing up")) as advance:
        done = backups.back_up(call.home, file, with_keys=with_keys, advance=advance)
    text = [
        tr(
            "Wrote {path}: {rows} {rows:row|rows} and {files} {files:file|files}. It is not encrypted.",
            path=done.output,
            rows=done.rows,
            files=done.blobs,
        ),
        tr("It holds passwords and {count} private {count:key|keys}.", count=done.keys)
        if with_keys
        else tr("It holds no private key or password."),
    ]
    if done.problems:
        text.insert(0, tr("The backup FAILED: stored files are damaged or missing. {path} was not touched.", path=file))
    return Reply(done, text, done.problems, ok=not done.problems)


@command(commands, "restore")
def restore(call: Call, file: Annotated[Path, typer.Argument(help="A file that `edo backup` wrote.")]) -> Reply:
    """Fill an empty home from a backup, and verify it.

    Nothing is sent, and the private site is shut, until `edo queue resume`.
    """
    call.home = Home.locate(call.home_path, call.actor)
    with opened(file) as source, progress(tr("Restoring")) as advance:
        answer = backups.restore(call.home, source, advance)
    done = answer.result
    text = [
        tr("Restored {path} as it was at {at}.", path=done.home, at=done.loaded.made_at),
        tr("It passes `edo audit verify`.") if done.ok else tr("It FAILS `edo audit verify`."),
    ]
    return Reply(answer, text, [*(each.message for each in done.problems), *answer.warnings], ok=done.ok)
