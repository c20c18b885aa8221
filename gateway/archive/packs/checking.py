"""Verifying an evidence pack. It needs no home and no network."""

import hashlib
import json
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from gateway.archive.packs.judging import judge_records, judge_signature, rests_on_clock
from gateway.archive.packs.layout import (
    CERTIFICATES,
    CRLS,
    DESCRIPTION,
    FORMAT,
    MANIFEST,
    MANIFEST_SIGNATURE,
    Signed,
    signatures_in,
)
from gateway.errors import Refusal
from gateway.store.files import chunks_of
from signing.cms.verification import verify
from signing.errors import SigningError
from signing.ers.verification import RecordVerdict
from signing.pki.trust import read_trust_file
from signing.pki.verdicts import Policy, Signer, Verification

MOST_UNPACKED_GIB = 32
MOST_MEMBERS = 10_000
_MOST_WHOLE_MIB = 512  # for a member that is read into memory
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, RuntimeError, TypeError, AttributeError)


def is_pack(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as pack:
            return not {MANIFEST, MANIFEST_SIGNATURE, DESCRIPTION}.isdisjoint(pack.namelist())
    except (*_DAMAGE, OSError):
        return False


def verify_pack(path: Path, policy: Policy) -> Verification:
    """The signers are the manifest's, the document's and the party's. No CA is trusted for being in the pack."""
    try:
        with zipfile.ZipFile(path) as pack:
            members = pack.infolist()
            if len(members) > MOST_MEMBERS or sum(each.file_size for each in members) > MOST_UNPACKED_GIB << 30:
                raise Refusal("too_large.pack", files=MOST_MEMBERS, gib=MOST_UNPACKED_GIB)
            return _verify(pack, policy)
    except _DAMAGE as error:
        raise Refusal("bad_pack", cause=error) from None


def _verify(pack: zipfile.ZipFile, policy: Policy) -> Verification:
    manifest, signature = _whole(pack, MANIFEST), _whole(pack, MANIFEST_SIGNATURE)
    sealed = verify(signature, [manifest], replace(policy, scope=None))
    sealed = replace(sealed, format="pack", signers=_signers_of(MANIFEST, sealed.signers))
    if not sealed.intact:
        return sealed
    for difference in _differences(pack, manifest.decode()):
        words = "The pack differs from its manifest: {difference}"
        return _altered(sealed, SigningError("content_altered", words, difference=difference))
    crls = read_trust_file(_whole(pack, CRLS))[1] if CRLS in pack.namelist() else []
    carried = [*policy.certificates, *read_trust_file(_whole(pack, CERTIFICATES))[0]]
    policy = replace(policy, trust=policy.trust.extended([], crls), certificates=carried)
    described, read = json.loads(_whole(pack, DESCRIPTION)), partial(_chunks, pack)
    if described.get("pack_format", 1) > FORMAT:
        raise Refusal("bad_pack.newer")
    signatures, proofs = signatures_in(described), described.get("proofs", {})
    for name in (*(each.signature for each in signatures), *proofs.values()):
        _require_small(pack, name)
    try:
        records = judge_records(proofs, read, policy)
    except SigningError as fault:
        if fault.code == "gost_unavailable":  # this machine's lack, not the pack's fault
            raise
        return _altered(sealed, fault)
    signers = _signers_of(MANIFEST, verify(signature, [manifest], replace(policy, scope=None)).signers)
    _limit_by_records(signers, records)
    warnings = list(_record_warnings(records))
    for each in signatures:
        judged = judge_signature(each, read, records.get(each.signature), policy)
        signers += _signers_of(each.file or each.signature, judged) if each.decides else []
        warnings += _signature_warnings(each, judged)
    return Verification("pack", signers, warnings=warnings)


def _signers_of(file: str, signers: Sequence[Signer]) -> list[Signer]:
    return [replace(each, file=file) for each in signers]


def _altered(sealed: Verification, fault: SigningError) -> Verification:
    return Verification("pack", [replace(each, intact=False, trusted=False, fault=fault) for each in sealed.signers])


def _limit_by_records(makers: Sequence[Signer], records: Mapping[str, RecordVerdict]) -> None:
    """A pack lasts no longer than its records, even if its document has no signature."""
    ends = [each.proof.until for each in records.values() if each.proof]
    for each in makers:
        each.provable_until = each.provable_until and min([each.provable_until, *ends])


def _record_warnings(records: Mapping[str, RecordVerdict]) -> Iterator[SigningError]:
    by_cause: dict[str, tuple[SigningError, list[str]]] = {}
    for name, verdict in records.items():
        if verdict.fault:
            by_cause.setdefault(verdict.fault.message, (verdict.fault, []))[1].append(name)
    for fault, names in by_cause.values():
        words = "The first time-stamp over {files} does not count. {cause}"
        yield SigningError("stamp_unused", words, files=", ".join(names), cause=fault)


def _signature_warnings(signed: Signed, signers: list[Signer]) -> Iterator[SigningError]:
    name = signed.signature
    if signed.file is None:
        yield SigningError("not_checked", "{name} was not checked: the file that it signs was destroyed.", name=name)
    for each in signers:
        if each.fault and not signed.decides:
            words = "{name} is not valid, but the verdict does not rest on it. {cause}"
            yield SigningError("not_checked", words, name=name, cause=each.fault)
        elif signed.decides and each.trusted and not (each.stamped_at or rests_on_clock(each)):
            words = "No time-stamp covers {name}. When it was made rests only on the gateway's own clock."
            yield SigningError("clock_only", words, name=name)


def _differences(pack: zipfile.ZipFile, manifest: str) -> Iterator[SigningError]:
    listed = {name: digest for digest, _, name in (line.partition("  ") for line in manifest.split("\n") if line)}
    names = Counter(each.filename for each in pack.infolist() if not each.is_dir())
    for name, count in names.items():
        if count > 1 or not (name in listed or name in (MANIFEST, MANIFEST_SIGNATURE)):
            yield SigningError("content_altered", "{name} was added.", name=name)
    for name, digest in listed.items():
        if name not in names:
            yield SigningError("content_altered", "{name} is missing.", name=name)
            continue
        with pack.open(name) as member:
            if hashlib.file_digest(member, "sha256").hexdigest() != digest:  # type: ignore[call-overload]
                yield SigningError("content_altered", "{name} was altered.", name=name)


def _chunks(pack: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    with pack.open(name) as member:
        yield from chunks_of(member)


def _whole(pack: zipfile.ZipFile, name: str) -> bytes:
    _require_small(pack, name)
    return pack.read(name)


def _require_small(pack: zipfile.ZipFile, name: str) -> None:
    if pack.getinfo(name).file_size > _MOST_WHOLE_MIB << 20:
        raise Refusal("too_large.pack_member", name=name, mib=_MOST_WHOLE_MIB)
