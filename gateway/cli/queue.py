"""edo queue"""

from typing import Annotated

import typer
from sqlmodel import col

from gateway.cli.audit_deliveries import RECEIPT_COLUMNS
from gateway.cli.command import Call, command, group
from gateway.cli.replies import Listing, Reply, named
from gateway.documents import descriptions
from gateway.documents.pause import set_pause
from gateway.documents.search import Search
from gateway.store.tables.documents import Delivery
from gateway.text import one_line

commands = typer.Typer()
queue = group(commands, "queue", "What is still to be sent.")


@command(queue, "list")
def list_queue(call: Call) -> Listing:
    """List the deliveries in the queue."""
    rows = descriptions.receipts(call.home, Search(also=[col(Delivery.next_attempt_at).is_not(None)]))
    return Listing(rows, {**RECEIPT_COLUMNS, **named("next_attempt_at")}, "The queue is empty.")


@command(queue, "pause")
def pause(
    call: Call, reason: Annotated[str, typer.Option(help="Shown until it is resumed.")] = "By the operator."
) -> Reply:
    """Stop sending and publishing. Accepting, receiving and the site go on."""
    with call.home.change() as change:
        set_pause(change, one_line(reason, "reason"))
    return Reply({"paused": True}, "Sending is paused until `edo queue resume`.")


@command(queue, "resume")
def resume(call: Call) -> Reply:
    """Send again, after a pause or a restore."""
    with call.home.change() as change:
        set_pause(change, None)
    return Reply({"paused": False}, "Sending goes on.")
