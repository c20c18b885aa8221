"""The step that gives each part the signatures that hold its digest."""

from collections.abc import Sequence

from gateway.errors import Refusal
from gateway.inbound.unwrapping.limits import MAX_SIGNATURES_OF_A_FILE
from gateway.inbound.unwrapping.parts import Nature, Part
from gateway.inbound.unwrapping.recognition import is_named_as_signature_of
from gateway.inbound.unwrapping.signatures import Signature

Found = Sequence[tuple[Part, Signature]]  # each signature, with the part that it came in


def pair(parts: Sequence[Part], signatures: Found) -> None:
    """It may be called again after more parts were found."""
    leaves = [each for each in parts if not each.is_opened and each.nature is not Nature.SIGNATURE]
    opened = [each for each in parts if each.is_opened]
    for _, signature in signatures:
        matches = [each for each in leaves if each.match(signature)]
        for part in matches or [each for each in opened if each.inside and each.match(signature)]:
            _attach(part, signature)


def settle_strays(parts: Sequence[Part], signatures: Found) -> list[Part]:
    """Returns the signatures that fit no file and seem to be meant for none.

    One that was evidently meant for a file is held against it: that file was altered, and must not pass on the strength
    of a signature around it. This is the only use of names in pairing, and it never makes a file count as signed.
    """
    files = [each for each in parts if each.nature in (Nature.FILE, Nature.ZIP)]
    for part in files:
        is_named_so = any(is_named_as_signature_of(part.name, each.name) for each in files)
        if part.nature is Nature.FILE and is_named_so and not part.signatures:
            part.nature, part.fault = Nature.SIGNATURE, Refusal("malformed.no_signature", name=part.name)
    used = {signature.der for part in parts for signature in part.signatures}
    strays = []
    for holder, signature in (each for each in signatures if each[1].der not in used):
        if file := _meant_for(holder, files):
            _attach(file, signature)
        else:
            strays.append(holder)
    for holder in (each for each in parts if each.nature is Nature.SIGNATURE and each.fault):
        if file := _meant_for(holder, files):
            file.doubt = Refusal("malformed.signature", name=file.name, cause=holder.fault)
        else:
            strays.append(holder)
    return strays


def _attach(part: Part, signature: Signature) -> None:
    if all(each.der != signature.der for each in part.signatures):
        part.signatures.append(signature)
    if len(part.signatures) > MAX_SIGNATURES_OF_A_FILE:
        raise Refusal("too_large.signatures", name=part.name, limit=MAX_SIGNATURES_OF_A_FILE)


def _meant_for(holder: Part, files: Sequence[Part]) -> Part | None:
    """The file that it is named after, or else the only file beside it. One that has a signature needs no other."""
    files = [each for each in files if each.nature is not Nature.SIGNATURE]
    beside = [each for each in files if each.inside is holder.inside]
    named = [each for each in (*beside, *files) if holder.name.casefold().startswith(f"{each.name.casefold()}.")]
    found = max(named, key=lambda each: len(each.name), default=beside[0] if len(beside) == 1 else None)
    return found if found and not found.signatures else None
