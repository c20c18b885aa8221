"""The receipt (квитанция) of schemas/receipt.xsd, and the signed message that carries it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Self

from lxml import etree
from lxml.builder import ElementMaker

from gateway.clock import iso
from gateway.documents.letter import Letter
from gateway.errors import Refusal
from gateway.text import printable
from schemas import safexml, xsd
from signing.cms import cades
from signing.keys.identity import Identity
from signing.mail import mime

NAMESPACE = "urn:edo-gateway:receipt:1"
FILE_NAME = "receipt.xml"
_MOST_BYTES = 64 << 10
_NAMES = {"r": NAMESPACE}


@dataclass(frozen=True)
class Receipt:
    document_id: str
    sha256: str
    rejection: str | None = None  # the reason, in words
    code: str | None = None

    @classmethod
    def parse(cls, data: bytes) -> Self:
        try:
            root = xsd.validated(data, xsd.load_schema("receipt.xsd"))
        except safexml.XmlError as error:
            raise Refusal("bad_receipt", f"The receipt does not follow receipt.xsd: {error}") from None

        def text(path: str) -> str:
            return printable(str(root.xpath(f"normalize-space({path})", namespaces=_NAMES)))

        rejection, code = text("r:Rejected") or None, text("r:Rejected/@code") or None
        return cls(text("r:DocumentId"), text("r:Sha256").lower(), rejection, code)

    def as_xml(self, at: datetime) -> bytes:
        tag = ElementMaker(namespace=NAMESPACE, nsmap={None: NAMESPACE})
        verdict = tag.Accepted()
        if self.rejection:
            verdict = tag.Rejected(printable(self.rejection)[:1000], {"code": self.code} if self.code else {})
        root = tag.Receipt(tag.DocumentId(self.document_id), tag.Sha256(self.sha256), tag.IssuedAt(iso(at)), verdict)
        return bytes(etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True))

    def as_message(self, signer: Identity, sender: str, addresses: Sequence[str], at: datetime) -> tuple[Letter, bytes]:
        verdict = "отклонен" if self.rejection else "принят"
        subject = f"Квитанция: документ {self.document_id} {verdict}"
        text = f"Документ {self.document_id} {verdict}.\n{self.rejection or ''}\nSHA-256: {self.sha256}\n"
        xml = self.as_xml(at)
        parts = [
            mime.text_part(text),
            mime.attachment(FILE_NAME, "application/xml", [xml]),
            mime.attachment(f"{FILE_NAME}.sig", "application/octet-stream", [cades.sign([xml], signer, at)]),
        ]
        letter = Letter(sender, addresses, subject, at, {"Auto-Submitted": "auto-replied"})
        return letter, b"".join(letter.compose(parts, signer))


def is_receipt(data: bytes) -> bool:
    try:
        return len(data) <= _MOST_BYTES and safexml.scan([data]).tag == f"{{{NAMESPACE}}}Receipt"
    except safexml.XmlError:
        return False
