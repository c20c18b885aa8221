"""Checking an evidence pack. It needs no home."""

import hashlib
import json
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

from gateway.archive.pack import CERTIFICATES, DESCRIPTION, MANIFEST
from gateway.errors import Refusal
from gateway.store.files import chunks_of
from signing import files
from signing.cms.verification import verify
from signing.errors import SigningError
from signing.pki.trust import read_trust_file
from signing.pki.verdicts import Policy, Verification

MOST_UNPACKED_GIB = 32
_MOST_SMALL_MIB = 256
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, RuntimeError, TypeError)


def is_pack(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as pack:
            return not {MANIFEST, f"{MANIFEST}.sig", DESCRIPTION}.isdisjoint(pack.namelist())
    except (*_DAMAGE, OSError):
        return False


def verify_pack(path: Path, policy: Policy) -> Verification:
    """The signers are the manifest's, the document's and the party's. No CA is trusted for being in the pack."""
    try:
        with zipfile.ZipFile(path) as pack:
            if sum(each.file_size for each in pack.infolist()) > MOST_UNPACKED_GIB << 30:
                raise Refusal("too_large", f"The pack unpacks to more than {MOST_UNPACKED_GIB} GiB.")
            return _verify(pack, policy)
    except _DAMAGE as error:
        raise Refusal("bad_pack", f"The pack is damaged or incomplete: {error}.") from None


def _verify(pack: zipfile.ZipFile, policy: Policy) -> Verification:
    manifest, signature = _small(pack, MANIFEST), _small(pack, f"{MANIFEST}.sig")
    sealed = verify(signature, [manifest], replace(policy, scope=None))
    if sealed.intact and (faults := list(_differences(pack, manifest.decode()))):
        fault = SigningError("content_altered", f"The pack differs from its manifest: {'; '.join(faults[:10])}.")
        sealed = Verification("", [replace(each, intact=False, trusted=False, fault=fault) for each in sealed.signers])
    if not sealed.intact:
        return replace(sealed, format="pack")
    crls = read_trust_file(_small(pack, "crls.pem"))[1] if "crls.pem" in pack.namelist() else []
    carried = [*policy.certificates, *read_trust_file(_small(pack, CERTIFICATES))[0]]
    policy = replace(policy, trust=policy.trust.extended([], crls), certificates=carried)
    signers = list(verify(signature, [manifest], replace(policy, scope=None)).signers)
    described = json.loads(_small(pack, DESCRIPTION))
    if name := described.get("signed_file"):
        # The manifest's signer vouches for the time, unless a time-stamp does.
        at = datetime.fromisoformat(described["stamped_at"] or described["signed_at"]) + timedelta(seconds=1)
        with pack.open(name) as content:
            signers += verify(_small(pack, f"{name}.sig"), chunks_of(content), replace(policy, at=at)).signers
    for name, received_at in described["signed_messages"].items():
        then = replace(policy, at=datetime.fromisoformat(received_at) + timedelta(seconds=1), scope=None)
        signers += files.verify(_small(pack, name), {}, then, allow_part=False).signers
    return Verification("pack", signers)


def _differences(pack: zipfile.ZipFile, manifest: str) -> Iterator[str]:
    listed = {name: digest for digest, _, name in (line.partition("  ") for line in manifest.split("\n") if line)}
    names = [each.filename for each in pack.infolist() if not each.is_dir()]
    for name, count in Counter(names).items():
        if count > 1 or name not in (*listed, MANIFEST, f"{MANIFEST}.sig"):
            yield f"{name} was added"
    for name, digest in listed.items():
        if name not in names:
            yield f"{name} is missing"
            continue
        with pack.open(name) as member:
            if hashlib.file_digest(member, "sha256").hexdigest() != digest:  # type: ignore[call-overload]
                yield f"{name} was altered"


def _small(pack: zipfile.ZipFile, name: str) -> bytes:
    if pack.getinfo(name).file_size > _MOST_SMALL_MIB << 20:
        raise Refusal("too_large", f"{name} in the pack is larger than {_MOST_SMALL_MIB} MiB.")
    return pack.read(name)
