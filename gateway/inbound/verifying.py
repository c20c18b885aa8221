"""Verifying or decrypting a file whose kind is found from its content. It needs no home and knows no parties."""

import codecs
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

from gateway.clock import Clock
from gateway.errors import Refusal
from gateway.inbound.unwrapping.contents import Contents, Signed, unwrap
from gateway.inbound.unwrapping.flattening import cipher_warnings
from gateway.inbound.unwrapping.parts import Nature, Part
from gateway.inbound.unwrapping.recognition import name_within, nature_of
from gateway.messages import Sentence
from gateway.results import Warned
from gateway.settings import MIB
from signing.cms import envelopes, verification
from signing.encoding import ber
from signing.errors import SigningError
from signing.pki.trust import TrustStore
from signing.pki.verdicts import Policy, Signer, Verification

MAX_FILE_MIB = 512  # a signature or an envelope in DER streams, and has no limit; everything else is read whole
MAX_UNPACKED_MIB = 100  # or the size of the file itself, if that is more
_XML = re.compile(rb"\s*<|\xff\xfe<|\xfe\xff\0<")
_HEADER = re.compile(rb"From |[!-9;-~]{1,80}:")


def verify_file(
    data: ber.Buffer, name: str, recipients: envelopes.Recipients, policy: Policy, *, allow_part: bool
) -> Warned[Verification]:
    """Signed XML, a signature that holds its file, or a message or archive with signed files in it."""
    if _XML.match(data[:1024].removeprefix(codecs.BOM_UTF8)):
        from signing import xmldsig

        return Warned(xmldsig.verify(_whole(data), policy, allow_part=allow_part))
    if _nature(data) not in (Nature.MAIL, Nature.ZIP, Nature.TNEF, Nature.ENVELOPE):
        return Warned(verification.verify(data, None, policy))
    contents = unwrap_files([(name, _whole(data))], recipients, policy)
    files = contents.files
    deciding = {each: deciding_signatures(contents, each) for each in files or contents.leaves}
    if not any(deciding.values()):
        faults = filter(None, (each.fault for each in contents.parts))
        raise next(faults, Refusal("not_signed.message"))
    verified, warnings = _summed_up(contents, deciding), list(contents.warnings)
    if unsigned := [each.name for each in files if not deciding[each]]:
        fault = SigningError("partly_signed", "No signature covers {names}.", names=", ".join(unsigned))
        if allow_part:
            return Warned(verified, [*warnings, Sentence.of(fault)])
        verified = replace(verified, signers=[*verified.signers, Signer(fault=fault)])
    return Warned(verified, warnings)


def decrypt_file(data: ber.Buffer, recipients: envelopes.Recipients) -> Warned[Iterator[bytes]]:
    """A CMS envelope, or a message or archive that holds one. Only that one layer is taken off."""
    if _nature(data) in (Nature.MAIL, Nature.ZIP, Nature.TNEF):
        parts = unwrap_files([("", _whole(data))], {}, None).parts  # with no keys, every envelope stays closed
        found = [each for each in parts if each.nature is Nature.ENVELOPE]
        if len(found) != 1:
            names = [each.name for each in found]
            raise Refusal("not_one_document.envelopes", names=names) if found else Refusal("not_encrypted.message")
        data = found[0].data
    is_envelope = _nature(data) is Nature.ENVELOPE
    return Warned(envelopes.decrypting(data, recipients), cipher_warnings(data) if is_envelope else [])


def unwrap_files(
    files: Sequence[tuple[str, bytes]], recipients: envelopes.Recipients, policy: Policy | None
) -> Contents:
    """With no catalog to ask, a zip is a document if it has a signature of its own, or a gateway has sent it as one."""

    def is_document(contents: Contents, archive: Part) -> bool:
        mail = archive.container
        is_ours = mail and mail.nature is Nature.MAIL and mail.entity.header("X-EDO-Document")
        return bool(archive.signatures or is_ours)

    given = [Part(name, data, _nature(data)) for name, data in files]
    policy = policy or Policy(TrustStore(), Clock().now())
    most_mib = max(MAX_UNPACKED_MIB, *(len(data) / MIB for _, data in files))
    return unwrap(given, recipients, policy, most_mib, is_document=is_document)


def unwrap_download(
    file: tuple[str, bytes], signatures: Sequence[tuple[str, bytes]], recipients: envelopes.Recipients, policy: Policy
) -> tuple[Contents, Part]:
    """A file from the site, which is the document or an envelope around it, with the signatures that lay beside it."""
    name, data = file
    warnings: list[Sentence] = []
    if _nature(data) is Nature.ENVELOPE:
        name, data, warnings = name_within(name), envelopes.decrypt(data, recipients), cipher_warnings(data)
    given = [Part(name, data, Nature.FILE), *(Part(*each, Nature.SIGNATURE) for each in signatures)]
    contents = unwrap(given, recipients, policy, MAX_FILE_MIB, is_document=lambda contents, archive: True)
    return replace(contents, warnings=warnings), given[0]


def deciding_signatures(contents: Contents, part: Part) -> list[Signed]:
    return contents.signatures_of(part) or contents.signatures_around(part) or contents.signatures_within(part)


def _summed_up(contents: Contents, deciding: dict[Part, list[Signed]]) -> Verification:
    """A stranger's outer signature does no harm. One that shows the message was altered does."""
    counted = [signed for each in deciding.values() for signed in each]
    around = [signed for part in deciding for signed in contents.signatures_around(part)]
    counted += [each for each in around if not each.verification.intact]
    signers = [signer for each in counted for signer in each.verification.signers]
    distinct = {(each.certificate, each.fault and each.fault.code): each for each in signers}
    wrapping = next(iter({each.part for each in around}), None)
    is_whole = wrapping and all(wrapping in part.wrappings() for part in deciding)
    if wrapping and is_whole and wrapping.nature is Nature.MAIL and all(each.verification.intact for each in around):
        return Verification("smime", list(distinct.values()), lambda: [wrapping.data])
    kind = "smime" if wrapping and wrapping.nature is Nature.MAIL else counted[0].verification.format
    return Verification(kind, list(distinct.values()), _the_one_file([each for each in deciding.items() if each[1]]))


def _the_one_file(signed: list[tuple[Part, list[Signed]]]) -> Callable[[], Iterable[bytes]]:
    def content() -> Iterable[bytes]:
        if len({part.sha256 for part, _ in signed}) > 1:
            raise Refusal("not_one_document.signed", names=[part.name for part, _ in signed])
        part, (first, *_) = signed[0]
        return first.verification.content() if first.der is None and first.verification.content else [part.data]

    return content


def _nature(data: ber.Buffer) -> Nature:
    if data[:1] == b"\x30":
        return nature_of(data[: 64 << 10], "")
    nature = nature_of(whole := _whole(data), "")
    is_plain_mail = _HEADER.match(whole[:100].removeprefix(codecs.BOM_UTF8)) and b"-----BEGIN" not in whole[:4096]
    return Nature.MAIL if nature is Nature.FILE and is_plain_mail else nature


def _whole(data: ber.Buffer) -> bytes:
    if len(data) > MAX_FILE_MIB * MIB:
        raise Refusal("too_large.not_der", limit=MAX_FILE_MIB)
    return data[:]
