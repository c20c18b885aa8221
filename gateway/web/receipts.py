"""The page by which a party hands in its receipt for a document of the site."""

from fastapi import APIRouter, Request, Response, UploadFile
from fastapi.responses import RedirectResponse

from gateway.channels import site
from gateway.documents.receipts import FILE_NAME, Receipt, is_receipt
from gateway.documents.search import find
from gateway.errors import Refusal
from gateway.store.tables.documents import State
from gateway.web.access import AParty, TheHome
from signing.mail import mime

router = APIRouter(include_in_schema=False)


@router.post("/private/{document_id}/receipt")
def upload_receipt(
    home: TheHome,
    caller: AParty,
    request: Request,
    document_id: str,
    receipt: UploadFile,
    signature: UploadFile | None = None,
) -> Response:
    """Either the message that `edo receipt make` writes, or receipt.xml with its detached signature."""
    with home.reading() as session:
        document, delivery = find(session, document_id, site.in_section_of(caller.party_code or "", home.clock.today()))
    raw, receiver = receipt.file.read(), request.app.state.receiver.acting_as(caller.actor)
    if detached := signature.file.read() if signature else b"":
        parts = {FILE_NAME: raw, f"{FILE_NAME}.sig": detached}.items()
        raw = b"".join(
            mime.multipart(
                "multipart/mixed", (mime.attachment(name, "application/octet-stream", [data]) for name, data in parts)
            )
        )
    contents = receiver.contents(raw)
    stated = Receipt.parse(contents.data) if contents and is_receipt(contents.data) else None
    if not (stated and stated.document_id == document.id):
        raise Refusal("bad_receipt", f"This is not a signed receipt for {document.id}.")
    handled = receiver.handle(receiver.store([raw], "site"))
    if handled["code"]:
        raise Refusal("receipt_fault", handled["reason"])
    if stated.rejection and delivery.state == State.CONFIRMED:
        raise Refusal(
            "already_confirmed", "You had confirmed it, and that stands. The operator is told of your rejection."
        )
    return RedirectResponse(f"/private/{document.id}", 303)
