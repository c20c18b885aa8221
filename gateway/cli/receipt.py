"""edo receipt make"""

from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.command import Call, command, group
from gateway.cli.key_options import CertOption, KeyOption, PassphraseFile, TrustOption, given_key
from gateway.cli.replies import Reply
from gateway.clock import Clock
from gateway.language import tr
from gateway.operations import receipts
from gateway.operations.verify import trust_with
from signing.cms.envelopes import Recipients
from signing.keys.identity import Identity
from signing.pki.verdicts import Policy

commands = typer.Typer()
receipt = group(commands, "receipt", "Signed receipts, for a recipient who runs no daemon.")


@command(receipt, "make")
def make(
    call: Call,
    file: Annotated[Path, typer.Argument(help="The message as received. With --document, the file from the site.")],
    key: KeyOption = None,
    cert: CertOption = None,
    passphrase_file: PassphraseFile = None,
    trust: TrustOption = None,
    reject: Annotated[str | None, typer.Option(metavar="REASON", help="Reject the document instead.")] = None,
    document: Annotated[str | None, typer.Option(metavar="ID", help="The id shown on the site.")] = None,
    save: Annotated[Path | None, typer.Option(metavar="DIR", help="Also save the document and its .sig here.")] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Where to write the receipt. By default FILE.receipt.eml.")
    ] = None,
) -> Reply:
    """Check a received document, and write the signed message that answers it."""
    document = document and document.strip().upper()
    if document and not receipts.DOCUMENT_ID.fullmatch(document):
        raise typer.BadParameter(tr("--document is the «Номер в СЭД» on the document's page."))
    policy = Policy(trust_with(call.home if call.has_home else None, trust or ()), Clock().now())
    answerer = receipts.Answerer(*_keys(call, key, cert, passphrase_file), policy)
    made = receipts.make_receipt(file, answerer, document_id=document, rejection=reject, save_in=save, output=output)
    if reject:
        text = [tr("Wrote {output}: {id} is rejected.", output=made.output, id=made.document)]
    else:
        text = [tr("Wrote {output}: {id} is accepted.", output=made.output, id=made.document)]
    if document:
        text.append(tr("Upload it on the site."))
    elif made.reply_to:
        text.append(tr("Mail it to {address}, as it is or attached.", address=made.reply_to))
    else:
        text.append(tr("Mail it to the sender, as it is or attached."))
    return Reply(made, text, made.warnings)


def _keys(call: Call, key: str | None, cert: Path | None, passphrase_file: Path | None) -> tuple[Identity, Recipients]:
    if key:
        identity = given_key(call, key, cert, passphrase_file)[0].identity
        return identity, identity
    if not call.has_home:
        raise typer.BadParameter(tr("Give your own --key and --cert."))
    return receipts.keys_of(call.home)
