"""Taking in what a person hands over: a mail message, signed files on the site, or a receipt for a site document."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from gateway.channels import site
from gateway.documents.receipts import Receipt, is_receipt
from gateway.documents.search import find
from gateway.errors import Refusal
from gateway.home import Home
from gateway.inbound.follow_up import fill_inbox
from gateway.inbound.headers import plain_name
from gateway.inbound.receiver import Receiver
from gateway.inbound.reports import Kind
from gateway.inbound.results import Handled
from gateway.pki.keyring import PrivateKeys
from gateway.results import HIDDEN, INLINE
from gateway.store.tables.documents import SealedCopy, State
from gateway.store.tables.inbound import Answer
from signing.mail import mime

_SITE = "site"
Files = Sequence[tuple[str, bytes]]  # each with its name


@dataclass(frozen=True)
class HandedIn:
    handled: Handled = field(metadata=INLINE)
    receipts: dict[str, bytes] = field(metadata=HIDDEN)  # our signed message for each document, by the document's id


def receive(home: Home, message: Iterable[bytes]) -> Handled:
    """As if it had come by mail. The daemon mails the receipts."""
    handled = Receiver(home).take(message, "file")
    fill_inbox(home)
    return handled


def hand_in(
    home: Home, party_code: str, files: Files, form_code: str | None = None, private_keys: PrivateKeys | None = None
) -> HandedIn:
    """A party's signed files, in any wrapping that mail may have. Each item of the answer has its own verdict.

    What cannot be used goes to quarantine, as mail does. The receipts are also mailed.
    """
    receiver, raw = Receiver(home, private_keys), as_message(files)
    for file in receiver.select(raw, form_code).vouched:
        if party_code not in [each.code for each in file.parties]:
            raise Refusal("wrong_sender.not_yours", name=file.part.name)
    handled = receiver.take([raw], _SITE, form_code)
    return HandedIn(handled, receipts_for(home, handled))


def hand_in_receipt(
    home: Home, party_code: str, document_id: str, files: Files, private_keys: PrivateKeys | None = None
) -> str:
    """The message that `make_receipt` writes, or receipt.xml with its signature. Returns the document's id."""
    with home.reading() as session:
        document, delivery = find(session, document_id, site.in_section_of(party_code, home.clock.today()))
    receiver, raw = Receiver(home, private_keys), as_message(files)
    selection = receiver.select(raw)
    found = [each.part.data for each in selection.vouched or selection.unvouched]
    stated = [Receipt.parse(each) for each in found] if all(map(is_receipt, found)) else []
    if {each.document_id for each in stated} != {document.id}:
        raise Refusal("bad_receipt.for_another", id=document.id)
    for item in receiver.take([raw], _SITE).items:
        if item.reason:
            raise Refusal("receipt_fault.uploaded", cause=item.reason)
    if delivery.state == State.CONFIRMED and any(each.rejection for each in stated):
        raise Refusal("already_confirmed")
    return document.id


def receipts_for(home: Home, handled: Handled) -> dict[str, bytes]:
    ids = [each.document for each in handled.items if each.kind == Kind.DOCUMENT and each.document]
    with home.reading() as session:
        copies = {each: session.get_one(SealedCopy, session.get_one(Answer, each).copy_id) for each in ids}
    return {each: b"".join(home.blobs.read(copy.sha256)) for each, copy in copies.items()}


def as_message(files: Files) -> bytes:
    """Files are stored and unwrapped as the attachments of one message."""
    if not files:
        raise Refusal("not_a_document.no_files")
    parts = (mime.attachment(plain_name(name) or "file", "application/octet-stream", [data]) for name, data in files)
    return b"".join(mime.multipart("multipart/mixed", parts))
