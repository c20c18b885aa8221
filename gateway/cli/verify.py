"""edo verify, edo decrypt"""

from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Annotated, Any

import typer

from gateway.archive.pack_check import is_pack, verify_pack
from gateway.cli.command import Call, command, date_option
from gateway.cli.key_options import CertOption, KeyOption, PassphraseFile, TrustOption, recipients, trust_store
from gateway.cli.replies import Reply, Row
from gateway.clock import Clock, day_start
from gateway.errors import Refusal
from gateway.pki.certificates import describe_verification
from gateway.store.files import mapped, read_as, read_chunks, write_atomically
from signing import files
from signing.cms import verification
from signing.errors import SigningError
from signing.pki.certificates import load_certificates
from signing.pki.verdicts import Policy, Verification

commands = typer.Typer()
_MAX_SIGNATURE_MIB = 128
_IS_MIME = "It is a mail message with the document inside. Open it in a mail program, or see `edo receipt make --save`."
_HINTS = {
    "no_certificate": "Give it with --cert.",
    "unknown_issuer": "Give its root with --trust, or load it with `edo trust add`.",
    "expired": "If you know when it was signed, give --at DATE.",
}
_UNSIGNED = ("malformed", "not_signed", "too_large")


@command(commands, "verify")
def verify(
    call: Call,
    file: Annotated[
        Path, typer.Argument(help="A document, an attached signature, a message, XML or an evidence pack.")
    ],
    signature: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Its detached signature; by default FILE.sig.")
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
    given = [each for path in cert or () for each in read_as(path, load_certificates)]
    policy = Policy(trust_store(call, trust), _moment(at), oid, given)
    verified = _detached(file, signature, policy) if signature else _by_content(call, file, policy, allow_part)
    if output and verified.intact:
        write_atomically(output, verified.content() if verified.content else read_chunks(file))
    return verdict_reply(describe_verification(verified))


@command(commands, "decrypt")
def decrypt(
    call: Call,
    file: Annotated[Path, typer.Argument(help="A CMS envelope or an S/MIME message.")],
    output: Annotated[Path, typer.Option(metavar="FILE", help="Written whole or not at all.")],
    key: KeyOption = None,
    cert: CertOption = None,
    passphrase_file: PassphraseFile = None,
) -> Reply:
    """Open an envelope with any loaded key, expired and retired ones included."""
    if not key:
        _ = call.home  # says so if there is none
    if output.exists() and file.exists() and output.samefile(file):
        raise Refusal("bad_output", "The output would replace the envelope. Give another name.")
    write_atomically(output, files.decrypting(mapped(file), recipients(call, key, cert, passphrase_file)))
    size, is_mime = (
        output.stat().st_size,
        next(read_chunks(output), b"").lower().startswith((b"content-", b"mime-", b"x-edo-")),
    )
    return Reply({"output": str(output), "size": size}, f"Wrote {size} bytes to {output}.", [_IS_MIME] * is_mime)


def verdict_reply(view: dict[str, Any]) -> Reply:
    verdict = "Intact and trusted." if view["trusted"] else "Intact, NOT trusted." if view["intact"] else "NOT intact."
    text: list[str | Row] = [f"{verdict} {view['reason'] or ''}".strip()]
    text += [_HINTS[view["code"]]] if view["code"] in _HINTS else []
    for signer in view["signers"]:
        text += ["", signer | dict.fromkeys(("id", "name", "warnings", "code"))]
    return Reply(view, text, view["warnings"], ok=view["intact"] and view["trusted"])


def _detached(file: Path, signature: Path, policy: Policy) -> Verification:
    return read_as(signature, lambda data: verification.verify(data, read_chunks(file), policy), _MAX_SIGNATURE_MIB)


def _by_content(call: Call, file: Path, policy: Policy, allow_part: bool) -> Verification:
    if is_pack(file):
        return verify_pack(file, policy)
    try:
        return files.verify(mapped(file), recipients(call, None, None, None), policy, allow_part=allow_part)
    except SigningError as error:
        beside = file.with_name(f"{file.name}.sig")
        if error.code in _UNSIGNED and beside.is_file():
            return _detached(file, beside, policy)
        if error.code in (*_UNSIGNED, "detached"):
            advice = "For a detached signature, run `edo verify DOCUMENT --signature FILE`."
            raise Refusal(error.code, f"{error} {advice}") from None
        raise


def _moment(day: date | None) -> datetime:
    clock = Clock()
    return clock.now() if day is None or day == clock.today() else day_start(day) + timedelta(hours=12)
