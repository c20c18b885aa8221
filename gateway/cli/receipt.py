"""edo receipt make"""

import re
from pathlib import Path
from typing import Annotated

import typer

from gateway.channels.addressing import NO_MAILBOX
from gateway.cli.command import Call, command, group
from gateway.cli.key_options import CertOption, KeyOption, PassphraseFile, TrustOption, given_key, trust_store
from gateway.cli.replies import Reply
from gateway.clock import Clock
from gateway.documents.receipts import Receipt
from gateway.errors import Refusal
from gateway.inbound.contents import Contents, contents_of
from gateway.inbound.headers import addresses_in
from gateway.pki.keyring import Keyring, PrivateKeys
from gateway.store.files import read_small, write_atomically
from gateway.text import mail_address, one_line, safe_filename
from signing.cms import envelopes
from signing.cms.envelopes import Recipients
from signing.files import MAX_TEXT_MIB
from signing.keys.identity import Identity
from signing.mail import smime
from signing.mail.entities import Entity
from signing.pki.verdicts import Policy

commands = typer.Typer()
receipt = group(commands, "receipt", "Signed receipts, for a recipient who runs no daemon.")


@command(receipt, "make")
def make(
    call: Call,
    file: Annotated[Path, typer.Argument(help="The message as received; with --document, the file from the site.")],
    key: KeyOption = None,
    cert: CertOption = None,
    passphrase_file: PassphraseFile = None,
    trust: TrustOption = None,
    reject: Annotated[str | None, typer.Option(metavar="REASON", help="Reject the document instead.")] = None,
    document: Annotated[str | None, typer.Option(metavar="ID", help="The id shown on the site.")] = None,
    save: Annotated[Path | None, typer.Option(metavar="DIR", help="Also save the document and its .sig here.")] = None,
    output: Annotated[Path | None, typer.Option(metavar="FILE", help="By default FILE.receipt.eml.")] = None,
) -> Reply:
    """Check a received document, and write the signed message that answers it."""
    now, (signer, recipients) = Clock().now(), _keys(call, key, cert, passphrase_file)
    policy, sender, addresses = Policy(trust_store(call, trust), now), NO_MAILBOX, []
    if document:
        document_id, contents = document.strip().upper(), _downloaded(file, recipients, policy)
        if not re.fullmatch(r"\d{8}-\w+", document_id):
            raise typer.BadParameter("--document is the «Номер в СЭД» on the document's page.")
    else:
        message = Entity(read_small(file, MAX_TEXT_MIB))
        document_id, contents = _mailed(message, recipients, policy)
        addresses = [mail_address(each) for each in addresses_in(message, "From")[:1]]
        sender = next(map(mail_address, addresses_in(message, "To")), sender)
    warnings, sha256 = [] if reject else _check(contents), contents.sha256
    if save:
        _save(contents, save)
    answer = Receipt(document_id, sha256, None if reject is None else one_line(reject, "reason"))
    output = output or file.with_name(f"{file.stem}.receipt.eml")
    write_atomically(output, [answer.as_message(signer, sender, addresses, now)[1]], 0o644)
    verdict = "rejected" if reject else "accepted"
    next_step = (
        "Upload it on the site"
        if document
        else f"Mail it to {''.join(addresses) or 'the sender'}, as it is or attached"
    )
    return Reply(
        {"output": str(output), "document": document_id, "sha256": sha256, "verdict": verdict, "warnings": warnings},
        f"Wrote {output}: {document_id} is {verdict}. {next_step}.",
        warnings,
    )


def _mailed(message: Entity, recipients: Recipients, policy: Policy) -> tuple[str, Contents]:
    contents = contents_of(smime.unwrap(message.raw, recipients, policy), policy)
    named = (contents and contents.header("X-EDO-Document")) or message.header("X-EDO-Document").decode("latin-1")
    if not (contents and named):
        raise Refusal(
            "not_a_document", "This is no message with a document. For a file from the site, give --document."
        )
    return one_line(named, "id"), contents


def _downloaded(file: Path, recipients: Recipients, policy: Policy) -> Contents:
    """The document, with the signature that lies beside it. An envelope is opened first."""
    data = read_small(file, MAX_TEXT_MIB)
    if file.suffix == ".zip" and b".sigPK" in data[-100:]:  # as the site makes it: the last member is a .sig
        raise Refusal("not_a_document", "A receipt is for the document, not for the zip. Unpack it first.")
    if file.suffix == ".p7m":
        data, file = envelopes.decrypt(data, recipients), file.with_suffix("")
    beside = file.with_name(f"{file.name}.sig")
    signature = read_small(beside) if beside.is_file() else None
    return Contents(smime.Opened(Entity(b""), False, None), file.name, data, signature, policy)


def _keys(call: Call, key: str | None, cert: Path | None, passphrase_file: Path | None) -> tuple[Identity, Recipients]:
    if key:
        identity = given_key(call, key, cert, passphrase_file)[0].identity
        return identity, identity
    if not call.has_home:
        raise typer.BadParameter("Give your own --key and --cert.")
    with call.home.reading() as session:
        keyring, private_keys = Keyring(session, call.home.settings), PrivateKeys(call.home)
    return private_keys.signer(keyring, None, call.home.clock.now()), private_keys.recipients(keyring)


def _check(contents: Contents) -> list[str]:
    """Nothing altered is accepted; nor anything untrusted, once the user has said whom they trust."""
    for each in contents.verifications:
        each.require_intact()
    if contents.verifications and contents.policy.trust.authorities:
        contents.signers()
        return []
    return ["The sender was not checked: there is no signature, or no CA was given with --trust."]


def _save(contents: Contents, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / safe_filename(contents.filename)
    if path.exists() and path.read_bytes() != contents.data:
        raise Refusal("bad_output", f"{path} exists and is another file. Save into another folder.")
    write_atomically(path, [contents.data], 0o644)
    if contents.signature:
        write_atomically(path.with_name(f"{path.name}.sig"), [contents.signature], 0o644)
