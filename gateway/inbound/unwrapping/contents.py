"""Unwrapping a message or a file: the one call that every way in makes."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from gateway.inbound.unwrapping import pairing
from gateway.inbound.unwrapping.flattening import Flattener
from gateway.inbound.unwrapping.limits import MAX_TAGS_OF_A_STRANGER, Budget, has_too_many_tags
from gateway.inbound.unwrapping.parts import Nature, Part
from gateway.inbound.unwrapping.signatures import KnownCertificates
from gateway.messages import Sentence
from schemas import safexml
from signing.buffers import Buffer
from signing.cms.envelopes import Recipients
from signing.errors import SigningError
from signing.mail.entities import Entity
from signing.pki.verdicts import Policy, Signer, Verification

_XMLDSIG = "http://www.w3.org/2000/09/xmldsig#"


@dataclass(frozen=True)
class Signed:
    """A part with one of its signatures, checked."""

    part: Part
    der: bytes | None  # detached CMS; None for a signature inside XML
    verification: Verification


@dataclass
class Contents:
    """All that a message holds, in one flat list. The first part is the message itself."""

    parts: Sequence[Part]
    signatures: pairing.Found
    policy: Policy
    warnings: Sequence[Sentence] = ()
    stray_signatures: Sequence[Part] = ()  # they fit no file here
    _checked: dict[tuple[str, bytes | None], Verification] = field(default_factory=dict)

    @property
    def leaves(self) -> list[Part]:
        """The parts that hold no others, apart from signatures."""
        return [each for each in self.parts if not each.is_opened and each.nature is not Nature.SIGNATURE]

    @property
    def files(self) -> list[Part]:
        return [each for each in self.parts if each.is_file]

    @property
    def body(self) -> Entity:
        """The message without the signatures and encryption that are around the whole of it."""
        part = body = self.parts[0]
        while len(inner := [each for each in self.parts if each.inside is part]) == 1:
            part = inner[0]
            body = part if part.nature in (Nature.MAIL, Nature.REPORT) else body
        return body.entity

    def signatures_of(self, part: Part) -> list[Signed]:
        """Its own CMS signatures. Each is checked when it is first asked for."""
        for each in part.signatures:
            if (part.sha256, each.der) not in self._checked:
                self._checked[part.sha256, each.der] = each.verify(part.content, self.policy)
        return [Signed(part, each.der, self._checked[part.sha256, each.der]) for each in part.signatures]

    def signatures_around(self, part: Part) -> list[Signed]:
        """Those of the nearest signed message or archive that holds it."""
        return next((self.signatures_of(each) for each in part.wrappings() if each.signatures), [])

    def was_signed_later(self, part: Part) -> bool:
        """Whether it is a file of a signed message or archive, and its own signatures were all added outside that."""
        if part.is_respelled or part.nature in (Nature.TEXT, Nature.EXTRA):  # only those signatures made it this file
            return False
        wrapping = next((each for each in part.wrappings() if each.signatures), None)
        own = {each.der for each in part.signatures}
        holders = [holder for holder, signature in self.signatures if signature.der in own]
        return bool(wrapping and holders) and not any(wrapping in (each, *each.wrappings()) for each in holders)

    def signatures_within(self, part: Part, *, is_vouched_for: bool = False) -> list[Signed]:
        """Its XMLDSig signatures, as one entry. They are checked in huge XML only if a party vouches for it."""
        key = (part.sha256, None)
        if key not in self._checked and _mentions_xmldsig(part):
            from signing import xmldsig

            if not is_vouched_for and has_too_many_tags(part.data):
                fault = SigningError(
                    "too_large",
                    "XML that is signed only inside may have at most {limit} tags and attributes.",
                    limit=MAX_TAGS_OF_A_STRANGER,
                )
                return [Signed(part, None, Verification("xmldsig", [Signer(fault=fault)]))]
            with suppress(SigningError):  # it only mentions the namespace, or is not XML that can be signed
                self._checked[key] = xmldsig.verify(part.data, self.policy)
        return [Signed(part, None, self._checked[key])] if key in self._checked else []


def unwrap(
    given: Sequence[Part],
    recipients: Recipients,
    policy: Policy,
    most_mib: float,
    *,
    is_document: Callable[[Contents, Part], bool],
    known: KnownCertificates = tuple,
) -> Contents:
    """`given` is a message, or some files. `is_document` says of a zip archive that it is to stay closed."""
    flattener = Flattener(recipients, known, Budget(most_mib))
    for part in given:
        flattener.add(part)
    contents = Contents(flattener.parts, flattener.signatures, policy)
    tried: set[Part] = set()
    while True:
        pairing.pair(contents.parts, contents.signatures)
        closed = [each for each in contents.parts if each.nature is Nature.ZIP and each not in tried]
        if not (archives := [each for each in closed if not is_document(contents, each)]):
            break
        for archive in archives:
            tried.add(archive)
            flattener.open(archive)
    contents.stray_signatures = pairing.settle_strays(contents.parts, contents.signatures)
    contents.warnings = list(dict.fromkeys(flattener.warnings))
    return contents


def _mentions_xmldsig(part: Part) -> bool:
    marks = (_XMLDSIG.encode(each) for each in ("ascii", "utf-16-le", "utf-16-be"))
    return safexml.beginning(part.data) is not None and any(each in part.data for each in marks)


def mail(raw: Buffer) -> Part:
    return Part("message.eml", raw, Nature.MAIL)
