"""edo alerts"""

import typer

from gateway.cli.command import Call, command
from gateway.cli.replies import Listing, named
from gateway.language import tr
from gateway.operations.alerts import list_alerts

commands = typer.Typer()


@command(commands, "alerts")
def alerts(call: Call) -> Listing:
    """List the latest alerts, and whether each was mailed to the duty address."""
    return Listing(list_alerts(call.home), named("raised_at", "subject", "mailed_at"), tr("No alert was ever raised."))
