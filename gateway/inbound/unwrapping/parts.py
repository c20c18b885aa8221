"""One thing that was found in a message."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property

from gateway.errors import AnyRefusal
from gateway.inbound.unwrapping.signatures import Digests, Signature
from signing.buffers import Buffer
from signing.mail.entities import Entity
from signing.suites import algorithms


class Nature(StrEnum):
    """What a part is, judged by its content."""

    FILE = "file"  # it could be a document or a receipt
    EXTRA = "extra"  # what mail programs add: a logo, a card, a certificate, a disclaimer
    TEXT = "text"  # the words of the message
    REPORT = "report"  # an attached bounce or read notice, which is never opened
    LITTER = "litter"  # what macOS or Windows has put in a zip by itself
    SIGNATURE = "signature"
    # The rest hold other parts.
    MAIL = "mail"  # a message, or the MIME entity inside a signature or an envelope
    ENVELOPE = "envelope"
    ZIP = "zip"
    TNEF = "tnef"  # Outlook's winmail.dat


_SEALS = (Nature.SIGNATURE, Nature.ENVELOPE)


@dataclass(eq=False)
class Part:
    name: str  # for people and for finding a form; it never decides who signed the part
    content: Buffer = field(repr=False)
    nature: Nature
    inside: "Part | None" = None
    folder: str = ""  # within a zip
    is_opened: bool = False  # then what it holds is in the list too
    fault: AnyRefusal | None = None  # why it could not be opened or read
    doubt: AnyRefusal | None = None  # why another reader could take it for another file
    has_stray_characters: bool = False  # in its base64; only a signature of its own can then prove the bytes
    came_as_lines: bool = False  # not in base64, so mail may have changed its line ends
    is_respelled: bool = False  # its line ends were changed back to fit a signature
    signatures: list[Signature] = field(default_factory=list)  # those over this very part

    @property
    def data(self) -> bytes:
        """Its content, which stays in memory from now on. The wrappings of a large message are never asked for it."""
        self.content = data = self.content[:]
        return data

    @cached_property
    def entity(self) -> Entity:
        return Entity(self.content)

    @property
    def sha256(self) -> str:
        return self._digests.of(algorithms.SHA_256).hex()

    @property
    def is_file(self) -> bool:
        """Whether it could be a document or a receipt. A picture or a short text is one if it is signed by itself."""
        if self.nature in (Nature.TEXT, Nature.EXTRA):
            return bool(self.signatures)
        if self.nature is Nature.TNEF:  # with no attachments, it only holds the text of the message
            return bool(self.fault)
        return not self.is_opened and self.nature not in (Nature.REPORT, Nature.LITTER, Nature.SIGNATURE)

    @property
    def was_encrypted(self) -> bool:
        return any(each.nature is Nature.ENVELOPE for each in self.wrappings())

    @property
    def container(self) -> "Part | None":
        """The message or archive in which a person would see it."""
        return next((each for each in self.wrappings() if each.nature not in _SEALS), None)

    @property
    def depth(self) -> int:
        """The number of wrappings around it. An envelope and the entity inside it count as one."""
        wrappings = ((each, each.inside) for each in self.wrappings() if each.inside)
        return sum(1 for each, outer in wrappings if not (each.nature is Nature.MAIL and outer.nature in _SEALS))

    def wrappings(self) -> Iterator["Part"]:
        """The parts that hold this one, nearest first."""
        part = self
        while part.inside:
            yield (part := part.inside)

    def match(self, signature: Signature) -> bool:
        """Whether the signature holds the digest of this part.

        A pipe or a maildir turns CRLF into LF, and SMTP does the reverse. If the signature shows that this happened,
        the part gets back the line ends with which it was signed.
        """
        if signature.covers(self._digests):
            return True
        for spelling in self._spellings if self.came_as_lines and not (self.is_opened or self.signatures) else ():
            if signature.covers(spelling):
                self.content, self._digests, self.is_respelled = spelling.content(), spelling, True
                return True
        return False

    @cached_property
    def _digests(self) -> Digests:
        content = self.content
        return Digests(lambda: content)

    @cached_property
    def _spellings(self) -> list[Digests]:
        data = self.data
        return [
            Digests(lambda: data.replace(b"\r\n", b"\n").replace(b"\n", b"\r\n")),
            Digests(lambda: data.replace(b"\r\n", b"\n")),
        ]
