"""The file that a message carries, and who vouches for it."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

from gateway.errors import Refusal
from gateway.inbound.headers import filename_of, text_of
from signing.cms import verification
from signing.errors import SigningError
from signing.mail import smime
from signing.mail.entities import Entity
from signing.pki.certificates import Certificate
from signing.pki.verdicts import Policy, Verification

_SIGNATURE_ENDINGS = (".sig", ".p7s", ".sgn")
_XMLDSIG = b"http://www.w3.org/2000/09/xmldsig#"


@dataclass(frozen=True)
class Contents:
    opened: smime.Opened
    filename: str
    data: bytes
    signature: bytes | None
    policy: Policy

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.data).hexdigest()

    def header(self, name: str) -> str | None:
        """Only what stands inside the signed entity is believed."""
        return (text_of(self.opened.entity, name) or None) if self.opened.verification is not None else None

    @cached_property
    def inner_signature(self) -> Verification | None:
        if not (self.filename.lower().endswith(".xml") and _XMLDSIG in self.data):
            return None
        from signing import xmldsig

        try:
            return xmldsig.verify(self.data, self.policy)
        except SigningError:
            return None

    @cached_property
    def verifications(self) -> list[Verification]:
        """The signature that speaks for the file comes first: its own, else the message's."""
        detached = verification.verify(self.signature, [self.data], self.policy) if self.signature else None
        found = [each for each in (detached, self.opened.verification) if each is not None]
        return found or ([self.inner_signature] if self.inner_signature is not None else [])

    def signers(self) -> list[Certificate]:
        """Those of the file. Raises unless every signature, the message's too, is intact and trusted."""
        if not self.verifications:
            raise Refusal("not_signed", f"«{self.filename}» is not signed, so its sender is unknown.")
        for each in self.verifications:
            if each.fault:
                raise each.fault
        return [each.certificate for each in self.verifications[0].signers if each.certificate]


def contents_of(opened: smime.Opened, policy: Policy) -> Contents | None:
    """None if nothing is attached."""
    attached = [(name, each) for each in opened.entity.leaves() if (name := filename_of(each)) and not _is_logo(each)]
    files = [(name, part) for name, part in attached if not name.lower().endswith(_SIGNATURE_ENDINGS)]
    signatures = [part for name, part in attached if name.lower().endswith(_SIGNATURE_ENDINGS)]
    if not attached:
        return None
    if len(files) != 1 or len(signatures) > 1:
        names = ", ".join(name for name, _ in attached)[:300]
        raise Refusal("not_one_document", f"A message carries one document and its signature; this has: {names}.")
    ((name, part),) = files
    return Contents(opened, name, part.content(), signatures[0].content() if signatures else None, policy)


def without_footer(message: bytes) -> bytes:
    """A mail gateway adds its disclaimer by putting the signed or encrypted message beside a text."""
    outer = Entity(message)
    rest = [each for each in outer.parts if filename_of(each) or not each.media_type.startswith("text/")]
    if outer.media_type == "multipart/mixed" and len(rest) == 1:
        (only,) = rest
        return only.raw if only.media_type == "multipart/signed" or smime.is_opaque(only) else message
    return message


def _is_logo(part: Entity) -> bool:
    return part.media_type.startswith("image/") and bool(part.header("Content-ID"))
