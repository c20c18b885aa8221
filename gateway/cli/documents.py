"""edo show"""

from typing import Annotated

import typer

from gateway.archive import documents
from gateway.cli.command import Call, command
from gateway.cli.replies import Reply, Table

commands = typer.Typer()
DocumentId = Annotated[str, typer.Argument(metavar="ID", help="The document's id.")]


@command(commands, "show")
def show(call: Call, document_id: DocumentId) -> Reply:
    """Show a document, its delivery and the evidence."""
    view = documents.show(call.home, document_id)
    (delivery,) = view["deliveries"]
    evidence = Table(delivery["evidence"], {"at": "at", "what": "kind", "detail": "detail"}, "No attempt yet.")
    return Reply(view, [view | delivery | {"deliveries": None, "evidence": None}, "", evidence])
