"""Checking a signature, and opening an envelope. Neither needs a home."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path

from gateway.archive.packs.checking import is_pack, verify_pack
from gateway.clock import Clock, day_start
from gateway.errors import REFUSALS, AnyRefusal, Refusal
from gateway.home import Home
from gateway.inbound.verifying import decrypt_file, verify_file
from gateway.messages import Sentence
from gateway.operations.keys import own_recipients
from gateway.pki.responders import asking_responders
from gateway.pki.trust import MAX_CRL_MIB, home_trust
from gateway.pki.verdicts import Verdict, verdict_of
from gateway.results import Warned
from gateway.settings import load_settings
from gateway.store.files import mapped, read_as, read_chunks, write_atomically
from signing.cms import verification
from signing.cms.envelopes import Recipients
from signing.pki.certificates import load_certificates
from signing.pki.trust import TrustStore, read_trust_file
from signing.pki.verdicts import Policy, Verification

MAX_SIGNATURE_MIB = 128
File = Path | bytes
_ZIP = b"PK"
_UNSIGNED = ("malformed", "not_signed", "too_large")


@dataclass(frozen=True)
class Terms:
    """What the person who asks adds to the home's trust, or requires of the signers."""

    on: date | None = None  # judge as of noon on this Moscow date
    oid: str | None = None
    allow_part: bool = False
    certificates: Sequence[Path] = ()
    trust: Sequence[Path] = ()


@dataclass(frozen=True)
class Decrypted:
    output: Path
    size: int


def verify(
    home: Home | None,
    file: File,
    signature: File | None = None,
    terms: Terms | None = None,
    *,
    output: Path | None = None,
    public: bool = False,
) -> Verdict:
    """Without `signature`, the file's content tells how it is signed. `output` gets what was signed, if it is intact.

    For a stranger's upload pass `public`: then nothing is fetched or decrypted, and no personal number is shown.
    """
    terms, clock = terms or Terms(), home.clock if home else Clock()
    given = [each for path in terms.certificates for each in read_as(path, load_certificates)]
    policy = Policy(trust_with(home, terms.trust, online=not public), _moment(terms.on, clock), terms.oid, given)
    if signature is not None:
        checked = Warned(_detached(file, signature, policy))
    else:
        checked = _by_content(file, own_recipients(home) if home and not public else {}, policy, terms.allow_part)
    verified, warnings = checked.result, list(checked.warnings)
    if terms.on and (until := verified.provable_until) and policy.at <= until < clock.now():
        warnings.append(Sentence("warning.rests_on_given_date", day=terms.on, until=until))
    if output and verified.intact:
        write_atomically(output, verified.content() if verified.content else _chunks(file))
    return verdict_of(verified, warnings, public=public)


def decrypt(file: Path, output: Path, recipients: Recipients) -> Warned[Decrypted]:
    """The output appears whole or not at all."""
    if output.exists() and file.exists() and output.samefile(file):
        raise Refusal("bad_output.replaces_envelope")
    opened = decrypt_file(mapped(file), recipients)
    write_atomically(output, opened.result)
    is_mail = next(read_chunks(output), b"").lower().startswith((b"content-", b"mime-", b"x-edo-"))
    warnings = [*opened.warnings, *[Sentence("warning.decrypted_is_mail")] * is_mail]
    return Warned(Decrypted(output, output.stat().st_size), warnings)


def trust_with(home: Home | None, paths: Sequence[Path], *, online: bool = False) -> TrustStore:
    """The home's trust, if there is a home, and the CAs and CRLs in these files."""
    settings = home.settings if home else load_settings(Path(os.devnull))
    store = home_trust(home) if home else TrustStore(require_crl=settings.trust.require_crl)
    for path in paths:
        store = store.extended(*read_as(path, read_trust_file, MAX_CRL_MIB))
    return asking_responders(store, settings) if online else store


def _detached(file: File, signature: File, policy: Policy) -> Verification:
    def check(data: bytes) -> Verification:
        return verification.verify(data, _chunks(file), policy)

    return read_as(signature, check, MAX_SIGNATURE_MIB) if isinstance(signature, Path) else check(signature)


def _by_content(file: File, recipients: Recipients, policy: Policy, allow_part: bool) -> Warned[Verification]:
    if isinstance(file, Path) and is_pack(file):
        return Warned(verify_pack(file, policy))
    data, name, beside = (mapped(file), file.name, _beside(file)) if isinstance(file, Path) else (file, "", None)
    if beside and data[:2] == _ZIP:  # then the archive is the document, whatever is signed inside it
        return Warned(_detached(file, beside, policy))
    try:
        return verify_file(data, name, recipients, policy, allow_part=allow_part)
    except REFUSALS as error:
        if beside and error.code in _UNSIGNED:
            return Warned(_detached(file, beside, policy))
        raise _with_advice(error) from None


def _beside(file: Path) -> Path | None:
    signature = file.with_name(f"{file.name}.sig")
    return signature if os.path.isfile(signature) else None  # noqa: PTH113  Path raises on a name that is too long


def _with_advice(error: AnyRefusal) -> AnyRefusal:
    """A file that holds no signature, or only a signature, is most likely one half of a pair."""
    match error.code:
        case "malformed":
            return Refusal("malformed.half_of_pair", cause=error)
        case "not_signed":
            return Refusal("not_signed.half_of_pair", cause=error)
        case "too_large":
            return Refusal("too_large.half_of_pair", cause=error)
        case "detached":
            return Refusal("detached.half_of_pair", cause=error)
    return error


def _chunks(file: File) -> Iterable[bytes]:
    return read_chunks(file) if isinstance(file, Path) else [file]


def _moment(day: date | None, clock: Clock) -> datetime:
    return clock.now() if day is None or day == clock.today() else day_start(day) + timedelta(hours=12)
