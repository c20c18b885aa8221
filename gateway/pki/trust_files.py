"""Reading the files and folders that the operator wants trusted."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from gateway.errors import REFUSALS, AnyRefusal, Refusal
from gateway.pki.trust import MAX_CRL_MIB
from gateway.store.files import read_small
from signing.errors import SigningError
from signing.pki.certificates import Certificate
from signing.pki.crls import Crl
from signing.pki.sources import encoded_items, read_item

MOST_FILES = 20_000
MOST_TOTAL_MIB = 1024


@dataclass
class Offered:
    """What the files hold. Each item is listed once, with the first file that has it."""

    authorities: dict[Certificate, str] = field(default_factory=dict)
    crls: dict[str, tuple[Crl, str]] = field(default_factory=dict)  # by fingerprint
    skipped: list[tuple[str, AnyRefusal]] = field(default_factory=list)

    def add(self, file: str, data: bytes) -> None:
        try:
            items = encoded_items(data, from_signatures=False)
        except SigningError as fault:
            self.skipped.append((file, fault))
            return
        for number, encoded in enumerate(items, start=1):
            place = file if len(items) == 1 else f"{file} #{number}"
            try:
                self._take(place, read_item(encoded))
            except REFUSALS as fault:
                self.skipped.append((place, fault))

    def _take(self, place: str, item: Certificate | Crl) -> None:
        if isinstance(item, Crl):
            self.crls.setdefault(item.fingerprint, (item, place))
        elif item.is_ca or item.is_root:
            self.authorities.setdefault(item, place)
        else:
            raise Refusal("not_an_authority.offered", name=item.name, issuer=item.issuer_name)


def read_offered(paths: Sequence[Path]) -> Offered:
    """A folder is read with its subfolders. A path that was named and does not exist is refused, not skipped."""
    offered, size = Offered(), 0
    files = (each for path in paths for each in (_files_in(path, offered) if path.is_dir() else [path]))
    for count, file in enumerate(files, start=1):
        try:
            data = read_small(file, MAX_CRL_MIB)
        except Refusal as refusal:
            if file in paths:
                raise
            offered.skipped.append((str(file), refusal))
            continue
        if count > MOST_FILES or (size := size + len(data)) > MOST_TOTAL_MIB << 20:
            raise Refusal("too_large.trust", files=MOST_FILES, mib=MOST_TOTAL_MIB)
        offered.add(str(file), data)
    return offered


def _files_in(folder: Path, offered: Offered) -> Iterator[Path]:
    def unreadable(error: OSError) -> None:
        offered.skipped.append((str(error.filename), Refusal.of(error)))

    for parent, folders, names in os.walk(folder, onerror=unreadable):
        folders.sort()
        links = [each for each in folders if Path(parent, each).is_symlink()]
        for path in (Path(parent, each) for each in sorted(names + links)):
            if path.is_file():
                yield path
            else:  # reading a pipe would wait for ever
                offered.skipped.append((str(path), Refusal("unreadable_file.not_plain")))
