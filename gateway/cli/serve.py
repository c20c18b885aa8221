"""edo serve"""

from typing import Annotated

import typer

from gateway.cli.command import Call, command
from gateway.cli.replies import Reply
from gateway.daemon.logs import configure_logging
from gateway.daemon.serve import serve as run_daemon
from gateway.language import tr
from gateway.results import to_json

commands = typer.Typer()


@command(commands, "serve")
def serve(
    call: Call,
    until_idle: Annotated[
        bool, typer.Option("--until-idle", help="Exit once nothing is due now, and do not serve the site.")
    ] = False,
) -> Reply:
    """Run the daemon: send what is queued, and serve the site."""
    configure_logging(as_json=call.home.settings.log.format == "json")
    summary = run_daemon(call.home, until_idle=until_idle)
    backlog = summary.backlog
    counts = {"sent": summary.sent, "published": summary.published, "failed": summary.failed, "queued": backlog.queued}
    lines = [tr("Sent {sent}, published {published}, failed {failed}; {queued} still queued.", **counts)]
    if backlog.queued:
        lines.append(tr("`edo queue list` says why, and `edo retry ID` tries one now."))
    if backlog.queued and call.home.database.is_shared:
        lines.append(tr("What another node has in hand waits for it, or for cluster.dead_after_seconds."))
    warnings = [
        tr("{count} {count:delivery|deliveries} held up: {why}", count=each.deliveries, why=to_json(each.reason, "cli"))
        for each in backlog.waiting
    ]
    if backlog.paused:
        why = to_json(backlog.paused, "cli")
        warnings.append(tr("Sending is paused. {why} See `edo queue list` and `edo queue resume`.", why=why))
    return Reply(summary, " ".join(lines), warnings)
