"""edo serve"""

from typing import Annotated

import typer

from gateway.cli.command import Call, command
from gateway.cli.replies import Reply, counted
from gateway.daemon.logs import configure_logging
from gateway.daemon.serve import serve as run_daemon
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
    text = (
        f"Sent {summary.sent}, published {summary.published}, failed {summary.failed}; {backlog.queued} still queued."
    )
    if backlog.queued:
        text += " `edo queue list` says why, and `edo retry ID` tries one now."
    if backlog.queued and call.home.database.is_shared:
        text += " What another node has in hand waits for it, or for cluster.dead_after_seconds."
    warnings = [
        f"{counted(each.deliveries, 'delivery')} held up: {to_json(each.reason, 'cli')}" for each in backlog.waiting
    ]
    if backlog.paused:
        warnings.append(f"Sending is paused. {backlog.paused} See `edo queue list` and `edo queue resume`.")
    return Reply(summary, text, warnings)
