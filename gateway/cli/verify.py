"""edo verify, edo decrypt"""

from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.command import Call, command, date_option
from gateway.cli.key_options import CertOption, KeyOption, PassphraseFile, TrustOption, recipients
from gateway.cli.replies import Reply
from gateway.language import tr
from gateway.operations import verify as operations
from gateway.pki.verdicts import SignerVerdict, Verdict
from gateway.results import to_json

commands = typer.Typer()
_SHOWN_APART = ("id", "name", "stamps", "warnings", "code")


@command(commands, "verify")
def verify(
    call: Call,
    file: Annotated[
        Path, typer.Argument(help="A document, an attached signature, a message, XML or an evidence pack.")
    ],
    signature: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Its detached signature. By default FILE.sig is used.")
    ] = None,
    at: Annotated[date | None, date_option("--at", "Judge the signer as of noon on this Moscow date.")] = None,
    cert: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="A certificate that the signature does not carry.")
    ] = None,
    trust: TrustOption = None,
    oid: Annotated[str | None, typer.Option("--oid", help="An OID that every signer must carry.")] = None,
    allow_part: Annotated[
        bool, typer.Option("--allow-part", help="Accept XML of which only one element is signed.")
    ] = False,
    output: Annotated[Path | None, typer.Option(metavar="FILE", help="Save what was signed, if it is intact.")] = None,
) -> Reply:
    """Check a signature. Exit 0 only if it is both intact and trusted."""
    terms = operations.Terms(at, oid, allow_part, cert or (), trust or ())
    verdict = operations.verify(call.home if call.has_home else None, file, signature, terms, output=output)
    text = [*_headline(verdict), *(part for each in verdict.signers for part in _signer(each))]
    return Reply(verdict, text, verdict.warnings, ok=verdict.intact and verdict.trusted)


@command(commands, "decrypt")
def decrypt(
    call: Call,
    file: Annotated[Path, typer.Argument(help="A CMS envelope or an S/MIME message.")],
    output: Annotated[
        Path, typer.Option(metavar="FILE", help="Where to save the content. It is written whole or not at all.")
    ],
    key: KeyOption = None,
    cert: CertOption = None,
    passphrase_file: PassphraseFile = None,
) -> Reply:
    """Open an envelope with any loaded key, expired and retired ones included."""
    if not key:
        _ = call.home  # says so if there is none
    opened = operations.decrypt(file, output, recipients(call, key, cert, passphrase_file))
    text = tr("Wrote {size} {size:byte|bytes} to {output}.", size=opened.result.size, output=output)
    return Reply(opened, text, opened.warnings)


def _headline(verdict: Verdict) -> Iterator[object]:
    if verdict.trusted:
        yield tr("Intact and trusted.")
    else:
        yield tr("Intact, NOT trusted.") if verdict.intact else tr("NOT intact.")
    if verdict.reason:
        yield verdict.reason
    if verdict.provable_until:
        yield tr("This can be proved until {until}.", until=verdict.provable_until)
    if verdict.code == "no_certificate":
        yield tr("Give it with --cert.")
    elif verdict.code == "unknown_issuer":
        yield tr("To trust a root for this check alone, give it with --trust.")
    elif verdict.code == "expired":
        yield tr("If you know when it was signed, give --at DATE.")


def _signer(signer: SignerVerdict) -> Iterator[object]:
    yield ""
    facts = to_json(signer, "cli").items()
    yield {"holder" if key == "subject" else key: value for key, value in facts if key not in _SHOWN_APART}
    if signer.provable_until and signer.certificate.not_after and signer.provable_until <= signer.certificate.not_after:
        yield tr("No time-stamp carries the proof beyond the term of this certificate.")
    for each in signer.stamps:
        if each.provable_until:
            yield tr(
                "The time-stamp of {at} by «{service}» counts until {until}.",
                at=each.at,
                service=each.service,
                until=each.provable_until,
            )
        else:
            yield tr("The time-stamp of {at} by «{service}» does not count.", at=each.at, service=each.service)
        yield from each.warnings
