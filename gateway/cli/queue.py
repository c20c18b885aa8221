"""edo queue"""

from typing import Annotated

import typer

from gateway.cli.audit_deliveries import RECEIPT_COLUMNS
from gateway.cli.command import Call, command, group
from gateway.cli.replies import Listing, Reply, named, warn
from gateway.language import tr
from gateway.messages import Sentence
from gateway.operations import queue as operations

commands = typer.Typer()
queue = group(commands, "queue", "What is still to be sent.")


@command(queue, "list")
def list_queue(call: Call) -> Listing:
    """List the deliveries in the queue, and say what holds them up."""
    backlog = operations.backlog(call.home)
    if backlog.paused:
        warn(Sentence("phrase.sending_paused", reason=backlog.paused))
    for each in backlog.waiting:
        warn(Sentence("warning.deliveries_wait", count=each.deliveries, reason=each.reason))
    columns = {**RECEIPT_COLUMNS, **named("next_attempt_at")}
    return Listing(operations.queued(call.home), columns, tr("The queue is empty."))


@command(queue, "pause")
def pause(
    call: Call,
    reason: Annotated[
        str, typer.Option(help="Why. It is shown until the pause ends.", show_default=False)
    ] = "By the operator.",
) -> Reply:
    """Stop sending and publishing. Accepting, receiving and the site go on."""
    return Reply(operations.pause(call.home, reason), tr("Sending is paused until `edo queue resume`."))


@command(queue, "resume")
def resume(call: Call) -> Reply:
    """Send again after a pause or a restore, and try a held channel at once."""
    return Reply(operations.resume(call.home), tr("Sending goes on."))
