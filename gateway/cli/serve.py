"""edo serve"""

from typing import Annotated

import typer

from gateway.cli.command import Call, command
from gateway.cli.replies import Reply, counted
from gateway.daemon.logs import configure_logging
from gateway.daemon.serve import serve as run_daemon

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
    advice = " `edo queue list` says why, and `edo retry ID` tries one now."
    if call.home.database.is_shared:
        advice += " What another node has in hand waits for it, or for cluster.dead_after_seconds."
    return Reply(
        summary,
        "Sent {sent}, published {published}, failed {failed}; {queued} still queued.".format(**summary)
        + advice * bool(summary["queued"]),
        [f"{counted(each['deliveries'], 'delivery')} held up: {each['reason']}" for each in summary["waiting"]]
        + (
            [f"Sending is paused. {summary['paused']} See `edo queue list` and `edo queue resume`."]
            if summary["paused"]
            else []
        ),
    )
