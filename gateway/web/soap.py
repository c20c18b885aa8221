"""/soap: a document comes in, and the signed receipt goes back. The caller is known by its signature."""

import base64
import binascii

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from lxml import etree
from lxml.builder import ElementMaker
from starlette.exceptions import HTTPException

from gateway.channels.soap import NAMESPACE, WSDL
from gateway.errors import PASSING, REFUSALS, Refusal
from gateway.inbound.examination import senders
from gateway.inbound.receiver import SOAP, Receiver
from gateway.store.tables.documents import SealedCopy
from gateway.store.tables.inbound import Answer
from gateway.text import printable
from gateway.web.access import Anyone, TheHome
from schemas import safexml

router = APIRouter(include_in_schema=False)
_ENVELOPE = "http://schemas.xmlsoap.org/soap/envelope/"
_OURS_TO_MEND = (
    *PASSING,
    "internal_error",
    "no_signing_key",
    "passphrase_required",
    "token_unavailable",
    "wrong_pin",
    "bad_schema",
    "crl_missing",
    "crl_stale",
)
_ABOUT_THE_SIGNER = ("unknown_signer", "unknown_issuer", "expired", "revoked")
_soap = ElementMaker(namespace=_ENVELOPE, nsmap={"soap": _ENVELOPE})
_edo = ElementMaker(namespace=NAMESPACE, nsmap={None: NAMESPACE})
_plain = ElementMaker()


@router.get("/soap")
def describe_service(home: TheHome, caller: Anyone, request: Request) -> Response:
    root = safexml.parse(WSDL.read_bytes())
    for address in root.iter("{http://schemas.xmlsoap.org/wsdl/soap/}address"):
        address.set("location", (home.settings.http.url or str(request.base_url)).rstrip("/") + "/soap")
    return Response(etree.tostring(root, xml_declaration=True, encoding="UTF-8"), media_type="text/xml")


@router.post("/soap")
async def submit(caller: Anyone, request: Request) -> Response:
    try:
        receipt = await run_in_threadpool(_take, request.app.state.receiver, await _body(request))
    except REFUSALS as refusal:
        blame = "Server" if refusal.code in _OURS_TO_MEND else "Client"
        words = "Try again later." if blame == "Server" else printable(refusal.message)
        return _reply(
            _soap.Fault(_plain.faultcode(f"soap:{blame}"), _plain.faultstring(f"{refusal.code}: {words}")), 500
        )
    return _reply(_edo.SubmitResponse(_edo.receipt(base64.b64encode(receipt).decode())), 200)


async def _body(request: Request) -> bytes:
    try:
        return await request.body()
    except HTTPException as error:
        raise Refusal("too_large", error.detail) from None


def _take(receiver: Receiver, body: bytes) -> bytes:
    raw = _message_in(body)
    try:
        if (contents := receiver.contents(raw)) is None:
            raise Refusal("not_a_document", "")
        with receiver.home.reading() as session:
            senders(session, contents)  # a stranger's message is not stored
    except REFUSALS as refusal:
        if refusal.code in (*_OURS_TO_MEND, *_ABOUT_THE_SIGNER):
            raise
        # One answer to all the rest: told apart, they would let a stranger probe what we decrypt.
        raise Refusal("unauthenticated", "This is not an intact, signed document that we can open.") from None
    handled = receiver.handle(receiver.store([raw], SOAP))
    with receiver.home.reading() as session:
        answer = session.get(Answer, handled["document"]) if handled["document"] and not handled["code"] else None
        if answer is None:
            raise Refusal(handled["code"] or "not_a_document", handled["reason"] or "Only documents are taken here.")
        return b"".join(receiver.home.blobs.read(session.get_one(SealedCopy, answer.copy_id).sha256))


def _message_in(body: bytes) -> bytes:
    try:
        root = safexml.parse(body)
        if root.getroottree().docinfo.doctype:  # type: ignore[attr-defined]
            raise safexml.XmlError("SOAP allows no DOCTYPE")
        pieces = root.findall(f"{{{_ENVELOPE}}}Body/{{{NAMESPACE}}}Submit/{{{NAMESPACE}}}piece")
        if not pieces:
            raise safexml.XmlError("it is not the Submit of /soap?wsdl")
        return b"".join(base64.b64decode(each.text or "") for each in pieces)
    except (safexml.XmlError, binascii.Error, ValueError) as error:
        raise Refusal("bad_request", f"The request cannot be read: {error}.") from None


def _reply(content: etree._Element, status: int) -> Response:
    envelope = etree.tostring(_soap.Envelope(_soap.Body(content)), xml_declaration=True, encoding="UTF-8")
    return Response(envelope, status, media_type="text/xml")
