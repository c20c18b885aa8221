"""Listing the parts of a stored message, for a person who must decide what to do with it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from gateway.errors import REFUSALS, Refusal
from gateway.home import Home
from gateway.inbound.headers import filename_of
from gateway.inbound.selection import Selector
from gateway.inbound.steps import TRY_LATER
from gateway.inbound.unwrapping.contents import Contents
from gateway.inbound.unwrapping.parts import Part
from gateway.inbound.vouching import Vouching
from gateway.messages import Sentence
from gateway.pki.keyring import PrivateKeys
from gateway.store.tables.inbound import Message
from signing.errors import SigningError
from signing.mail.entities import Entity


@dataclass(frozen=True)
class PartView:
    name: str
    kind: str  # a Nature, or the media type of a part that could not be looked into
    size: int
    inside: Sequence[str] = ()  # the names of the parts around it, outermost first
    signers: Sequence[str] = ()
    parties: Sequence[str] = ()  # that vouch for it
    reason: Sentence | None = None  # why it cannot be taken


def survey(home: Home, message: Message) -> list[PartView]:
    """If the message cannot be unwrapped, this gives its attachments as a mail program would show them."""
    raw, selector = b"".join(home.blobs.read(message.sha256)), Selector(home, PrivateKeys(home), message.received_at)
    try:
        contents = selector.unwrap(raw)
        return [_view(selector.vouching, contents, each) for each in contents.parts[1:]]
    except REFUSALS as refusal:
        if refusal.code in TRY_LATER:
            raise
    with suppress(SigningError):
        return [PartView(filename_of(each) or "", each.media_type, len(each.raw)) for each in Entity(raw).leaves()]
    return []


def _view(vouching: Vouching, contents: Contents, part: Part) -> PartView:
    inside = [each.name for each in part.wrappings()][-2::-1]
    if not part.is_file:
        signatures, parties, fault = contents.signatures_of(part), [], part.fault
    else:
        file = vouching.judge(contents, part)
        signatures, parties, fault = list(file.signatures), [each.code for each in file.parties], file.fault
    signers = [one.certificate.name for each in signatures for one in each.verification.signers if one.certificate]
    reason = Refusal.of(fault).sentence if fault else None
    return PartView(part.name, part.nature, len(part.content), inside, signers, parties, reason)
