"""edo receive, edo quarantine"""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from gateway.cli.command import Call, Reason, command, group
from gateway.cli.replies import Listing, Reply, named
from gateway.daemon.logs import configure_logging
from gateway.inbound.follow_up import fill_inbox
from gateway.inbound.receiver import Receiver
from gateway.operations import quarantine as held
from gateway.store.files import chunks_of, read_chunks, write_atomically

commands = typer.Typer()
quarantine = group(commands, "quarantine", "Incoming messages that could not be used.")
_MessageId = Annotated[str, typer.Argument(metavar="ID", help="From `edo quarantine list`.")]


@command(commands, "receive")
def receive(call: Call, file: Annotated[Path, typer.Argument(help="A mail message; - for standard input.")]) -> Reply:
    """Take in a message as if it had come by mail. `edo serve` mails any receipt."""
    configure_logging(quiet=True)
    receiver = Receiver(call.home)
    content = chunks_of(sys.stdin.buffer) if str(file) == "-" else read_chunks(file)
    handled = receiver.handle(receiver.store(content, "file"))
    return _reply(call, handled, ok=handled["code"] not in ("too_large", "too_deep"))


@command(quarantine, "list")
def list_quarantine(call: Call) -> Listing:
    """List what waits for the operator, newest first."""
    columns = named("id", "received_at", "kind", "from", "code", "reason")
    return Listing(held.list_quarantine(call.home), columns, "The quarantine is empty.")


@command(quarantine, "save")
def save(call: Call, message_id: _MessageId, output: Annotated[Path, typer.Option(metavar="FILE")]) -> Reply:
    """Write a message to a file, as it came."""
    write_atomically(output, held.raw_message(call.home, message_id))
    return Reply({"output": str(output)}, f"Wrote {output}.")


@command(quarantine, "replay")
def replay(
    call: Call,
    message_id: _MessageId,
    form: Annotated[str | None, typer.Option(metavar="CODE", help="Its form, if the message does not say.")] = None,
) -> Reply:
    """Look into a message again, after adding the missing party, certificate or form."""
    configure_logging(quiet=True)
    handled = held.replay(call.home, message_id, form and form.upper())
    return _reply(call, handled, ok=not handled["code"])


@command(quarantine, "dismiss")
def dismiss(call: Call, message_id: _MessageId, reason: Reason = "") -> Reply:
    """Take a message off the list. It stays stored."""
    return Reply(held.dismiss(call.home, message_id, reason), f"Dismissed {message_id}.")


def _reply(call: Call, handled: dict[str, Any], *, ok: bool) -> Reply:
    fill_inbox(call.home)
    kind = (handled["kind"] or "message").replace("_", "-")
    if handled["code"]:
        text = f"Quarantined as {handled['id']} ({kind}). {handled['reason']}"
    elif kind != "document":
        text = f"Noted on {handled['document']}: {kind}."
    else:
        verdict = f"rejected ({handled['rejection']})" if handled.get("rejection") else "accepted"
        text = f"Archived as {handled['document']} and {verdict}."
    return Reply(
        handled if ok else handled | {"error": {"code": handled["code"], "message": handled["reason"]}}, text, ok=ok
    )
