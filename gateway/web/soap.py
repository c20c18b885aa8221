"""/soap: a document comes in, and the signed receipt goes back. The caller is known by its signature."""

import base64
import binascii

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from lxml import etree
from lxml.builder import ElementMaker
from starlette.exceptions import HTTPException

from gateway.channels.soap import NAMESPACE, WSDL
from gateway.errors import REFUSALS, Refusal
from gateway.inbound.receiver import Receiver
from gateway.inbound.unwrapping.limits import has_too_many_tags
from gateway.operations import web_service
from gateway.text import printable
from gateway.web.access import Anyone, TheHome
from schemas import safexml
from signing.encoding.armor import decode_base64

router = APIRouter(include_in_schema=False)
_ENVELOPE = "http://schemas.xmlsoap.org/soap/envelope/"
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
        blame = "Server" if refusal.code in web_service.OURS_TO_MEND else "Client"
        words = "Try again later." if blame == "Server" else printable(refusal.message)
        return _reply(
            _soap.Fault(_plain.faultcode(f"soap:{blame}"), _plain.faultstring(f"{refusal.code}: {words}")), 500
        )
    return _reply(_edo.SubmitResponse(_edo.receipt(base64.b64encode(receipt).decode())), 200)


async def _body(request: Request) -> bytes:
    try:
        return await request.body()
    except HTTPException:
        limit = request.app.state.receiver.home.settings.soap.max_message_mib
        raise Refusal("too_large.soap", limit=limit) from None


def _take(receiver: Receiver, body: bytes) -> bytes:
    return web_service.submit(receiver.home, _message_in(body), receiver.private_keys)


def _message_in(body: bytes) -> bytes:
    if has_too_many_tags(body):
        raise Refusal("bad_request.soap_tags")
    try:
        root = safexml.parse(body)
        if root.getroottree().docinfo.doctype:  # type: ignore[attr-defined]
            raise Refusal("bad_request.soap_doctype")
        pieces = root.findall(f"{{{_ENVELOPE}}}Body/{{{NAMESPACE}}}Submit/{{{NAMESPACE}}}piece")
        if not pieces:
            raise Refusal("bad_request.not_submit")
        return b"".join(decode_base64(str(each.xpath("string()")).encode()) for each in pieces)
    except (safexml.XmlError, binascii.Error) as error:
        raise Refusal("bad_request.soap", cause=error) from None


def _reply(content: etree._Element, status: int) -> Response:
    envelope = etree.tostring(_soap.Envelope(_soap.Body(content)), xml_declaration=True, encoding="UTF-8")
    return Response(envelope, status, media_type="text/xml")
