"""edo receive, edo quarantine"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.command import Call, Reason, command, group
from gateway.cli.replies import Listing, Reply, Table, named
from gateway.daemon.logs import configure_logging
from gateway.inbound.results import Handled, Item
from gateway.language import tr, word
from gateway.operations import quarantine as held
from gateway.operations import receiving
from gateway.results import to_json
from gateway.store.files import chunks_of, read_chunks, write_atomically

commands = typer.Typer()
quarantine = group(commands, "quarantine", "Incoming messages that could not be used.")
_MessageId = Annotated[str, typer.Argument(metavar="ID", help="The message's id, from the list or from an alert.")]


@command(commands, "receive")
def receive(
    call: Call, file: Annotated[Path, typer.Argument(help="A mail message, or - for standard input.")]
) -> Reply:
    """Take in a message as if it had come by mail. `edo serve` mails the receipts."""
    configure_logging(quiet=True)
    handled = receiving.receive(call.home, chunks_of(sys.stdin.buffer) if str(file) == "-" else read_chunks(file))
    return _reply(handled, [each for each in handled.items if each.code in ("too_large", "too_deep")])


@command(quarantine, "list")
def list_quarantine(call: Call) -> Listing:
    """List what waits for the operator, newest first."""
    columns = named("id", "received_at", "kind", "from", "code", "reason")
    return Listing(held.list_quarantine(call.home), columns, tr("The quarantine is empty."))


@command(quarantine, "show")
def show(call: Call, message_id: _MessageId) -> Reply:
    """Show why a message stopped, what it holds, and who signed each part."""
    shown = held.show_message(call.home, message_id)
    parts = Table(shown.parts, named("name", "kind", "size", "inside", "signers", "parties", "reason"))
    return Reply(shown, [shown.message, "", parts])


@command(quarantine, "save")
def save(
    call: Call, message_id: _MessageId, output: Annotated[Path, typer.Option(metavar="FILE", help="Where to write it.")]
) -> Reply:
    """Write a message to a file, as it came."""
    write_atomically(output, held.raw_message(call.home, message_id))
    return Reply({"output": str(output)}, tr("Wrote {output}.", output=output))


@command(quarantine, "replay")
def replay(
    call: Call,
    message_id: _MessageId,
    form: Annotated[str | None, typer.Option(metavar="CODE", help="The form of the documents not yet taken.")] = None,
) -> Reply:
    """Look into a message again, after adding the missing party, certificate or form."""
    configure_logging(quiet=True)
    handled = held.replay(call.home, message_id, form)
    return _reply(handled, [each for each in handled.items if each.code])


@command(quarantine, "dismiss")
def dismiss(call: Call, message_id: _MessageId, reason: Reason = "") -> Reply:
    """Take a message off the list. It stays stored."""
    return Reply(held.dismiss(call.home, message_id, reason), tr("Dismissed {id}.", id=message_id))


def _reply(handled: Handled, failures: list[Item]) -> Reply:
    text = [_line(handled, each) for each in handled.items] or [tr("Stored as {id}.", id=handled.message.id)]
    if handled.ignored:
        text.append(tr("Kept with the message, and not handed on: {names}.", names=", ".join(handled.ignored)))
    value = to_json(handled, "cli") | {"error": failures[0].fault} if failures else handled
    return Reply(value, text, handled.warnings, ok=not failures)


def _line(handled: Handled, item: Item) -> str:
    name, document, kind = item.filename, item.document, word(item.kind, "message")
    if item.reason:
        reason = item.reason.text("cli")
        return tr("Quarantined as {id} ({kind}). {reason}", id=handled.message.id, kind=kind, reason=reason)
    if item.kind != "document":
        return tr("Noted on {document}: {kind}.", document=document, kind=kind)
    if item.rejection:
        cause = word(item.rejection, "rejection")
        return tr("{name}: archived as {id} and rejected ({cause}).", name=name, id=document, cause=cause)
    return tr("{name}: archived as {id} and accepted.", name=name, id=document)
