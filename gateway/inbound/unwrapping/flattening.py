"""The step that turns any message into a flat list of parts."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import ClassVar

from gateway.errors import REFUSALS, Refusal
from gateway.inbound import reports
from gateway.inbound.headers import filename_of, plain_name
from gateway.inbound.unwrapping import ambiguity, tnef, zips
from gateway.inbound.unwrapping.limits import MAX_WRAPPINGS, Budget
from gateway.inbound.unwrapping.parts import Nature, Part
from gateway.inbound.unwrapping.recognition import (
    cms_messages,
    name_within,
    nature_in_mail,
    nature_of,
    starts_as_entity,
)
from gateway.inbound.unwrapping.signatures import KnownCertificates, Signature
from gateway.messages import Sentence
from signing.buffers import Buffer, gather
from signing.cms import envelopes
from signing.cms.enveloped_data import EnvelopedData
from signing.cms.signed_data import SignedData
from signing.mail import smime
from signing.mail.entities import Entity

_ENCODINGS = ("base64", "quoted-printable", "7bit", "8bit", "binary", "7-bit", "8-bit", "7bits", "8bits")
# These say that one part cannot be read, so the others still may be. Any other failure stops the whole message.
_OF_ONE_PART = (
    "unreadable_part",
    "malformed",
    "bad_certificate",
    "unsupported_algorithm",
    "not_a_recipient",
    "not_signed",
    "encrypted",
    "not_encrypted",
    "cannot_decrypt",
)


class Flattener:
    """Opens everything except zip archives, which may be documents. The caller chooses which of those to `open`."""

    def __init__(self, recipients: envelopes.Recipients, known: KnownCertificates, budget: Budget) -> None:
        self.parts: list[Part] = []
        self.signatures: list[tuple[Part, Signature]] = []  # each with the part that it came in
        self.warnings: list[Sentence] = []
        self._recipients, self._known, self._budget = recipients, known, budget

    def add(self, part: Part) -> None:
        if part.depth > MAX_WRAPPINGS:
            raise Refusal("too_deep.wrappings", limit=MAX_WRAPPINGS)
        self._budget.charge_part(len(part.content) if part.inside else 0)
        part.name = part.name or f"part-{len(self.parts)}"
        self.parts.append(part)
        if part.nature in self._OPENERS and part.nature is not Nature.ZIP and not part.fault:
            self.open(part)

    def open(self, part: Part) -> None:
        inner: list[Part] = []
        with _keeping_the_fault(part):
            inner = list(self._OPENERS[part.nature](self, part))
        part.is_opened = bool(inner)
        for each in inner:
            self.add(each)

    def _from_mail(self, part: Part) -> Iterator[Part]:
        part.entity.leaves()  # checks the number and depth of its parts
        # A report returns a message that did not arrive, so what is in it was never sent to us.
        if part.inside and reports.read_report(part.entity, part.entity, None):
            part.nature = Nature.REPORT
        else:
            yield from self._from_entity(part.entity, part)

    def _from_entity(self, entity: Entity, mail: Part) -> Iterator[Part]:
        ambiguity.require_one_reading(entity)
        if entity.media_type == "multipart/signed":
            yield from self._from_signed_entity(entity, mail)
        elif entity.parts:
            for each in entity.parts:
                yield from self._from_entity(each, mail)
        else:
            yield _leaf(entity, mail)

    def _from_signed_entity(self, entity: Entity, mail: Part) -> Iterator[Part]:
        content, signature = smime.halves(entity)
        ambiguity.require_one_reading(signature)
        signed = Part("signed.eml", content.encoded, Nature.MAIL, mail, came_as_lines=True)
        if not starts_as_entity(signed.content):  # `openssl cms -sign` puts a plain file here, as it is
            signed.name = name_within(mail.name)
            signed.nature = nature_of(signed.content, signed.name)
        holder = Part(filename_of(signature) or "", signature.raw, Nature.SIGNATURE, mail)
        with _keeping_the_fault(holder):  # the files inside may still have signatures of their own
            found = Signature(SignedData(signature.content()), self._known, self._budget)
            signed.match(found)
            signed.signatures.append(found)
            self.signatures += [(holder, found)] if signed.nature is not Nature.MAIL else []
        yield from [signed, holder] if holder.fault else [signed]

    def _from_signature(self, part: Part) -> Iterator[Part]:
        for encoded in cms_messages(part.content):
            self._budget.charge_part(0)
            signed = SignedData(encoded)
            signature = Signature(signed, self._known, self._budget)
            self.signatures.append((part, signature))
            if signed.container.has_payload:
                payload = _inner(part, gather(signed.container.payload()))
                payload.signatures.append(signature)
                yield payload

    def _from_envelope(self, part: Part) -> Iterator[Part]:
        for encoded in cms_messages(part.content):
            self._budget.charge_part(0)
            yield _inner(part, gather(envelopes.decrypting(encoded, self._recipients)))
            self.warnings += cipher_warnings(encoded)

    def _from_zip(self, part: Part) -> Iterator[Part]:
        for path, data in zips.members(part.name, part.data, self._budget):
            folder, name = path.rpartition("/")[0], plain_name(path)
            yield Part(name, data, Nature.LITTER if zips.is_litter(path) else nature_of(data, name), part, folder)

    def _from_tnef(self, part: Part) -> Iterator[Part]:
        for path, data in tnef.attachments(part.name, part.data, self._budget):
            yield Part(name := plain_name(path), data, nature_of(data, name), part)

    # Bound methods would make a cycle, which keeps the parts of a message until the garbage collector comes.
    _OPENERS: ClassVar = {
        Nature.MAIL: _from_mail,
        Nature.SIGNATURE: _from_signature,
        Nature.ENVELOPE: _from_envelope,
        Nature.ZIP: _from_zip,
        Nature.TNEF: _from_tnef,
    }


def cipher_warnings(envelope: Buffer) -> list[Sentence]:
    return [Sentence("warning.weak_cipher")] if EnvelopedData(envelope).cipher == "3DES" else []


@contextmanager
def _keeping_the_fault(part: Part) -> Iterator[None]:
    try:
        yield
    except REFUSALS as fault:
        if fault.code not in _OF_ONE_PART or part.nature is Nature.MAIL:
            raise
        part.fault = fault


def _leaf(entity: Entity, mail: Part) -> Part:
    part = Part(filename_of(entity) or "", b"", Nature.FILE, mail, came_as_lines=entity.encoding != "base64")
    with _keeping_the_fault(part):
        if entity.encoding not in _ENCODINGS:
            raise Refusal("unreadable_part.encoding", encoding=entity.encoding[:40])
        if entity.media_type in ("message/partial", "message/external-body"):
            raise Refusal("unreadable_part.elsewhere")
        part.content = entity.decoded()
    part.nature = nature_in_mail(entity, part)
    part.doubt, part.has_stray_characters = ambiguity.doubt_about(entity, part.name), entity.has_stray_characters
    return part


def _inner(part: Part, data: Buffer) -> Part:
    is_whole_mail = part.name.lower() == "smime.p7m" and part.inside and part.inside.inside
    name = name_within(part.inside.name if part.inside and is_whole_mail else part.name)
    return Part(name, data, nature_of(data, name), part, doubt=part.doubt)
