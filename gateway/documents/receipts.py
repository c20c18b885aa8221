"""The receipt (квитанция) of schemas/receipt.xsd, and the signed message that carries it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Self

from lxml import etree
from lxml.builder import ElementMaker

from gateway.clock import MOSCOW, iso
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
    issued_at: datetime | None = field(default=None, compare=False)  # as its maker states; set by `parse`

    @classmethod
    def parse(cls, data: bytes) -> Self:
        if len(data) > _MOST_BYTES:
            raise Refusal("bad_receipt.too_large", limit=_MOST_BYTES >> 10)
        try:
            root = xsd.validated(data, xsd.load_schema("receipt.xsd"))
        except safexml.XmlError as error:
            raise Refusal("bad_receipt.schema", cause=error) from None

        def text(path: str) -> str:
            return printable(str(root.xpath(f"normalize-space({path})", namespaces=_NAMES)))

        rejection, code = text("r:Rejected") or None, text("r:Rejected/@code") or None
        return cls(text("r:DocumentId"), text("r:Sha256").lower(), rejection, code, _moment(text("r:IssuedAt")))

    def as_xml(self, at: datetime) -> bytes:
        tag = ElementMaker(namespace=NAMESPACE, nsmap={None: NAMESPACE})
        verdict = tag.Accepted()
        if self.rejection:
            verdict = tag.Rejected(printable(self.rejection)[:1000], {"code": self.code} if self.code else {})
        root = tag.Receipt(tag.DocumentId(self.document_id), tag.Sha256(self.sha256), tag.IssuedAt(iso(at)), verdict)
        return bytes(etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True))

    def as_message(
        self, signer: Identity, sender: str, addresses: Sequence[str], at: datetime, in_reply_to: str | None = None
    ) -> tuple[Letter, bytes]:
        """`in_reply_to` is the Message-ID of the message that it answers. It tells one sending from another."""
        verdict = "отклонен" if self.rejection else "принят"
        subject = f"Квитанция: документ {self.document_id} {verdict}"
        text = f"Документ {self.document_id} {verdict}.\n{self.rejection or ''}\nSHA-256: {self.sha256}\n"
        xml = self.as_xml(at)
        parts = [
            mime.text_part(text),
            mime.attachment(FILE_NAME, "application/xml", [xml]),
            mime.attachment(f"{FILE_NAME}.sig", "application/octet-stream", [cades.sign([xml], signer, at)]),
        ]
        headers = {"Auto-Submitted": "auto-replied"} | ({"In-Reply-To": in_reply_to} if in_reply_to else {})
        letter = Letter(sender, addresses, subject, at, headers)
        return letter, b"".join(letter.compose(parts, signer))


def is_receipt(data: bytes) -> bool:
    """By its root alone. A damaged receipt must not be taken for a document, and answered."""
    root = safexml.beginning(data)
    return root is not None and root.tag == f"{{{NAMESPACE}}}Receipt"


def _moment(text: str) -> datetime | None:
    """A time with no zone is taken for Moscow time."""
    try:
        moment = datetime.fromisoformat(text)
        return (moment if moment.tzinfo else moment.replace(tzinfo=MOSCOW)).astimezone(MOSCOW)
    except (ValueError, OverflowError):
        return None
