"""The page by which a party hands in its receipt for a document of the site."""

from fastapi import APIRouter, Request, Response, UploadFile
from fastapi.responses import RedirectResponse

from gateway.operations.receiving import hand_in_receipt
from gateway.web.access import AParty, TheHome
from gateway.web.previews import shown_or
from gateway.web.sections import own_document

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
    files = [(each.filename or "", data) for each in (receipt, signature) if each and (data := each.file.read())]

    def act() -> Response:
        party, private_keys = caller.party_code or "", request.app.state.receiver.private_keys
        answered = hand_in_receipt(home.acting_as(caller.actor), party, document_id, files, private_keys)
        return RedirectResponse(f"/private/{answered}", 303)

    return shown_or(request, act, lambda: own_document(home, caller, request, document_id))
