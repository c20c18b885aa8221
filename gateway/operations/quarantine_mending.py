"""What a person needs to mend a quarantined message: its words, its unknown signers, and the forms it could be."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import islice

from formcatalog.forms import Form
from formcatalog.tables.text import guess_cyrillic
from gateway.clock import moscow_date
from gateway.errors import REFUSALS, Refusal
from gateway.home import Home
from gateway.inbound.headers import filename_of
from gateway.inbound.results import Handled, MessageView, describe_message
from gateway.inbound.selection import Selector
from gateway.inbound.steps import TRY_LATER
from gateway.inbound.vouching import File
from gateway.language import word
from gateway.messages import Sentence
from gateway.operations.catalog import load_catalog
from gateway.operations.form_search import find_forms
from gateway.operations.parties import update_party
from gateway.operations.quarantine import count_quarantine, list_quarantine, raw_message, replay
from gateway.pki.keyring import PrivateKeys
from gateway.registry.parties import PartyEdit
from gateway.results import Warned
from gateway.store.tables.inbound import Handling, Message
from gateway.text import printable
from signing.errors import SigningError
from signing.mail.entities import Entity
from signing.pki.certificates import Certificate

FORM_FAULTS = ("unknown_form", "form_not_in_force", "ambiguous_name")  # naming the form mends these
_LONGEST_TEXT = 4000


def quarantine_size(home: Home) -> int:
    with home.reading() as session:
        return count_quarantine(session)


def part_of_quarantine(home: Home, start: int, count: int) -> list[MessageView]:
    return list(islice(list_quarantine(home), start, start + count))


def find_message(home: Home, message_id: str) -> MessageView:
    """Without looking into it."""
    with home.reading() as session:
        message = session.get(Message, printable(message_id))
    if message is None or message.destroyed_at:
        raise Refusal("unknown_message", id=printable(message_id))
    return describe_message(message)


def message_text(home: Home, message: MessageView) -> str:
    """The start of its plain text. Empty if it has none, or is encrypted."""
    with suppress(SigningError):
        for part in Entity(b"".join(raw_message(home, message.id))).leaves():
            if part.media_type == "text/plain" and not filename_of(part):
                text = _decoded(part).strip().expandtabs()
                start = text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]}…"
                return "\n".join(map(printable, start.splitlines()))
    return ""


def forms_it_could_be(home: Home, message: MessageView) -> list[Form]:
    """Those that went to this gateway on the day it came."""
    return find_forms(load_catalog(home), moscow_date(message.received_at), recipient=home.settings.gateway.role)


def unknown_signers(home: Home, message: MessageView) -> list[Certificate]:
    """Those whose signature is intact and trusted, on a file that no active party vouches for."""
    return _signers([each for each in _files(home, message) if not each.witnesses])


def signer_of(home: Home, message: MessageView, fingerprint: str) -> Certificate:
    for each in _signers(_files(home, message)):
        if each.fingerprint == fingerprint:
            return each
    raise Refusal("unknown_certificate.not_a_signer", id=message.id)


def register_and_replay(home: Home, message: MessageView, fingerprint: str, party: str) -> Warned[Handled]:
    """Gives the party the very certificate that signed the message, and looks into the message again."""
    if message.status == Handling.DISMISSED:
        raise Refusal("unknown_message.not_quarantined", id=message.id)
    registered = update_party(home, party, PartyEdit(add_certificates=[signer_of(home, message, fingerprint)]))
    return Warned(replay(home, message.id), registered.warnings)


def remarks_on(handled: Handled) -> list[Sentence]:
    """A document that is archived and rejected leaves the quarantine too, and the person should know that."""
    rejected = [
        Sentence(
            "warning.taken_and_rejected",
            name=each.filename or "",
            document=each.document,
            cause=word(each.rejection, "rejection"),
        )
        for each in handled.items
        if each.rejection
    ]
    return [*rejected, *handled.warnings]


def _files(home: Home, message: MessageView) -> list[File]:
    raw = b"".join(raw_message(home, message.id))
    try:
        selection = Selector(home, PrivateKeys(home), message.received_at).select(raw)
    except REFUSALS as refusal:
        if refusal.code in TRY_LATER:
            raise
        return []
    return [*selection.vouched, *selection.unvouched]


def _signers(files: Sequence[File]) -> list[Certificate]:
    return list(dict.fromkeys(signer for each in files for signer in each.trusted_signers))


def _decoded(part: Entity) -> str:
    content = part.content()
    try:
        return content.decode(part.headers.get_content_charset() or "utf-8")
    except (LookupError, ValueError):
        return guess_cyrillic(content)
