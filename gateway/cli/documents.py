"""edo show, retry, cancel, withdraw"""

from dataclasses import replace

import typer

from gateway.cli.command import Call, DocumentId, Reason, command
from gateway.cli.replies import Reply, Table
from gateway.documents import descriptions
from gateway.operations import deliveries

commands = typer.Typer()


@command(commands, "show")
def show(call: Call, document_id: DocumentId) -> Reply:
    """Show a document, its delivery and the evidence."""
    view = descriptions.show(call.home, document_id)
    (delivery,) = view.deliveries
    evidence = Table(delivery.evidence, {"at": "at", "what": "kind", "detail": "detail"}, "No attempt yet.")
    return Reply(view, [replace(view, deliveries=()), replace(delivery, evidence=()), "", evidence])


@command(commands, "retry")
def retry(call: Call, document_id: DocumentId, reason: Reason = "") -> Reply:
    """Seal a document anew and queue it again; or try a queued one now."""
    view = deliveries.retry(call.home, document_id, reason)
    return Reply(view, f"{view.id} is queued.")


@command(commands, "cancel")
def cancel(call: Call, document_id: DocumentId, reason: Reason = "") -> Reply:
    """Stop a document that is still queued."""
    view = deliveries.cancel(call.home, document_id, reason)
    return Reply(view, f"{view.result.id} is cancelled.", view.warnings)


@command(commands, "withdraw")
def withdraw(call: Call, document_id: DocumentId, reason: Reason = "") -> Reply:
    """Take a document off the site, and say who has downloaded it."""
    view = deliveries.withdraw(call.home, document_id, reason)
    downloads = Table(view.downloads, {"downloaded at": "at", "party": "party", "by": "by"}, "No party downloaded it.")
    return Reply(view, [f"{view.document.id} is off the site.", downloads], view.warnings)
