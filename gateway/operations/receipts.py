"""Checking a document that was sent to us, and making the signed receipt for it. It needs no home."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from gateway.channels.addressing import NO_MAILBOX
from gateway.documents.receipts import Receipt
from gateway.errors import Refusal
from gateway.home import Home
from gateway.inbound.answers import mail_id_of
from gateway.inbound.follow_up import signature_name
from gateway.inbound.headers import addresses_in, text_of
from gateway.inbound.unwrapping.contents import Contents
from gateway.inbound.unwrapping.parts import Nature, Part
from gateway.inbound.verifying import MAX_FILE_MIB, deciding_signatures, unwrap_download, unwrap_files
from gateway.messages import Sentence
from gateway.pki.keyring import Keyring, PrivateKeys
from gateway.store.files import read_small, write_atomically
from gateway.text import mail_address, one_line, safe_filename
from signing.cms.envelopes import Recipients
from signing.keys.identity import Identity
from signing.pki.verdicts import Policy

DOCUMENT_ID = re.compile(r"\d{8}-\w+")
_SIGNATURE_ENDINGS = (".sig", ".sgn", ".sign", ".p7s")


@dataclass(frozen=True)
class Answerer:
    """Whoever makes the receipt: the key to sign with, the keys to decrypt with, and whom they trust."""

    signer: Identity
    recipients: Recipients
    policy: Policy


@dataclass(frozen=True)
class MadeReceipt:
    output: Path
    document: str
    sha256: str
    verdict: str
    reply_to: str | None
    warnings: Sequence[Sentence]


def keys_of(home: Home) -> tuple[Identity, Recipients]:
    with home.reading() as session:
        keyring, private_keys = Keyring(session, home.settings), PrivateKeys(home)
    return private_keys.signer(keyring, None, home.clock.now()), private_keys.recipients(keyring)


def make_receipt(
    file: Path,
    answerer: Answerer,
    *,
    document_id: str | None = None,
    rejection: str | None = None,
    save_in: Path | None = None,
    output: Path | None = None,
) -> MadeReceipt:
    """`file` is a mail message. With `document_id` it is a file from the site, and its signature lies beside it."""
    if document_id:
        contents, part = _downloaded(file, answerer)
    else:
        contents = unwrap_files([(file.name, read_small(file, MAX_FILE_MIB))], answerer.recipients, answerer.policy)
        part, document_id = _mailed(contents)
    reason = None if rejection is None else one_line(rejection, "reason")
    warnings = [*contents.warnings, *([] if reason else _check(contents, part))]
    if save_in:
        _save(part, save_in)
    sender, reply_to = _address(part, "To") or NO_MAILBOX, _address(part, "From")
    _, raw = Receipt(document_id, part.sha256, reason).as_message(
        answerer.signer, sender, [reply_to] if reply_to else [], answerer.policy.at, mail_id_of(part)
    )
    output = output or file.with_name(f"{file.stem}.receipt.eml")
    write_atomically(output, [raw], 0o644)
    return MadeReceipt(output, document_id, part.sha256, "rejected" if reason else "accepted", reply_to, warnings)


def _mailed(contents: Contents) -> tuple[Part, str]:
    """The one file that a gateway has sent, with its id. What a mail system added around it is passed over."""
    files = contents.files
    signed = [each for each in files if deciding_signatures(contents, each)]
    if not signed and (fault := next(filter(None, (each.fault for each in files)), None)):
        raise fault
    named = {each: document_id for each in signed or files if (document_id := _document_id(each))}
    if not named:
        raise Refusal("not_a_document.for_receipt")
    if len({(each.sha256, document_id) for each, document_id in named.items()}) > 1:
        raise Refusal("not_one_document.for_receipt", names=[each.name for each in named])
    part, document_id = next(iter(named.items()))
    return part, one_line(document_id, "id")


def _document_id(part: Part) -> str:
    """The nearest header counts, so a signed one comes before the copy outside the signature."""
    messages = (each.entity for each in part.wrappings() if each.nature is Nature.MAIL)
    return next(filter(None, (text_of(each, "X-EDO-Document") for each in messages)), "")


def _address(part: Part, header: str) -> str | None:
    """From the nearest message that has one. In a forwarded message that is the first sender's."""
    messages = (each.entity for each in part.wrappings() if each.nature is Nature.MAIL)
    return next((mail_address(address) for each in messages for address in addresses_in(each, header)), None)


def _downloaded(file: Path, answerer: Answerer) -> tuple[Contents, Part]:
    data = read_small(file, MAX_FILE_MIB)
    if file.suffix == ".zip" and b".sigPK" in data[-100:]:  # as the site makes it: the last member is a .sig
        raise Refusal("not_a_document.site_zip")
    stems = dict.fromkeys((file.name, file.name.removesuffix(".p7m")))
    beside = (file.with_name(stem + ending) for stem in stems for ending in _SIGNATURE_ENDINGS)
    signatures = [(each.name, read_small(each)) for each in beside if each.is_file()]
    return unwrap_download((file.name, data), signatures, answerer.recipients, answerer.policy)


def _check(contents: Contents, part: Part) -> list[Sentence]:
    """Nothing altered is accepted. Nor is anything untrusted, once the user has said whom they trust."""
    if fault := part.fault or part.doubt:
        raise fault
    deciding = [each.verification for each in deciding_signatures(contents, part)]
    for each in (*deciding, *(each.verification for each in contents.signatures_around(part))):
        each.require_intact()  # the wrapping too, because it gives the document's id
    if not deciding or contents.policy.trust.is_empty:
        return [Sentence("warning.sender_not_checked")]
    for each in deciding:
        if each.fault:
            raise each.fault
    return []


def _save(part: Part, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / safe_filename(part.name)
    if path.exists() and path.read_bytes() != part.data:
        raise Refusal("bad_output.another_file", path=path)
    write_atomically(path, [part.data], 0o644)
    for number, signature in enumerate(part.signatures, start=1):
        write_atomically(path.with_name(signature_name(path.name, number)), [signature.der], 0o644)
