"""edo show, retry, cancel, withdraw"""

from dataclasses import replace
from typing import Annotated

import typer

from formcatalog.dates import Period
from gateway.cli.command import Call, DocumentId, Reason, command, period_option
from gateway.cli.replies import Reply, Table, named
from gateway.documents.search import Search
from gateway.language import tr
from gateway.operations import deliveries, retrying
from gateway.store.tables.documents import State

commands = typer.Typer()


@command(commands, "show")
def show(call: Call, document_id: DocumentId) -> Reply:
    """Show a document, its delivery and the evidence."""
    found = deliveries.history(call.home, document_id)
    (delivery,) = found.document.deliveries
    text: list[object] = [replace(found.document, deliveries=()), replace(delivery, evidence=(), sendings=())]
    if found.editions:
        text += ["", Table(found.editions, {"edition": "id", **named("filename", "state", "accepted_at")})]
    if delivery.sendings[1:]:
        text += ["", Table(delivery.sendings, {"sending": "id", **named("state", "out_at", "addresses")})]
    text += ["", Table(delivery.evidence, {"at": "at", "what": "kind", "detail": "detail"}, tr("No attempt yet."))]
    return Reply(found, text)


@command(commands, "retry")
def retry(
    call: Call,
    document_id: Annotated[list[str] | None, typer.Argument(metavar="ID", help="The documents' ids.")] = None,
    state: Annotated[
        State | None, typer.Option(help="Only those in this state. With no id, failed by default.")
    ] = None,
    form: Annotated[str | None, typer.Option(metavar="CODE", help="Only documents of this form.")] = None,
    party: Annotated[str | None, typer.Option(metavar="CODE", help="Only those to this party.")] = None,
    period: Annotated[Period | None, period_option("Only those of this settlement month.")] = None,
    reason: Reason = "",
) -> Reply:
    """Seal documents anew and queue them again. One that is still queued is tried now."""
    ids, only = document_id or [], Search(form, party, period, state)
    if any(each is not None and not each.strip() for each in (form, party, *ids)):  # an unset "$PARTY" is not everyone
        raise typer.BadParameter(tr("An id, --form or --party is empty."))
    if only == Search() and not ids:
        raise typer.BadParameter(tr("Give an id, or a filter such as --state failed."))
    if only == Search() and len(ids) == 1:
        view = retrying.retry(call.home, ids[0], reason)
        return Reply(view, tr("{id} is queued.", id=view.id))
    done = retrying.retry_many(call.home, ids, only, reason)
    text: list[object] = [tr("Queued {count} {count:document|documents}.", count=len(done.retried))]
    if done.refused:
        text.append(Table(done.refused, {"refused": "id", "why": "message"}))
    return Reply(done, text, ok=not done.refused)


@command(commands, "cancel")
def cancel(call: Call, document_id: DocumentId, reason: Reason = "") -> Reply:
    """Stop a document that is still queued."""
    view = deliveries.cancel(call.home, document_id, reason)
    return Reply(view, tr("{id} is cancelled.", id=view.result.id), view.warnings)


@command(commands, "withdraw")
def withdraw(call: Call, document_id: DocumentId, reason: Reason = "") -> Reply:
    """Take a document off the site, and say who has downloaded it."""
    view = deliveries.withdraw(call.home, document_id, reason)
    columns = {"downloaded at": "at", "party": "party", "by": "by"}
    downloads = Table(view.downloads, columns, tr("No party downloaded it."))
    return Reply(view, [tr("{id} is off the site.", id=view.document.id), downloads], view.warnings)
