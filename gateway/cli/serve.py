"""edo serve"""

from typing import Annotated

import typer

from gateway.cli.command import Call, command
from gateway.cli.replies import Reply
from gateway.daemon.logs import configure_logging
from gateway.daemon.serve import serve as run_daemon
from gateway.language import tr
from gateway.messages import Sentence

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
        Sentence("warning.deliveries_wait", count=each.deliveries, reason=each.reason) for each in backlog.waiting
    ]
    if backlog.paused:
        warnings.append(Sentence("phrase.sending_paused", reason=backlog.paused))
    return Reply(summary, " ".join(lines), warnings)
