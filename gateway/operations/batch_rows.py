"""Turning uploaded files, zips and a manifest into the rows of a batch."""

import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from formcatalog.tables import Table
from gateway.errors import REFUSALS, Refusal
from gateway.home import Home
from gateway.inbound.unwrapping.zips import DAMAGE, is_litter, path_of
from gateway.messages import Sentence
from gateway.operations.listed_files import UploadedFiles, listed_name
from gateway.operations.uploads import Upload
from gateway.outbound.name_reader import NameReader

# zipfile raises RuntimeError for a file that needs a password, and IndexError when asked about one with no name.
UNREADABLE_ZIP = (*DAMAGE, RuntimeError, IndexError)


@dataclass(frozen=True)
class Fields:
    """What the operator says of one file, as text. It is parsed when the row is checked, so a slip can be corrected."""

    form: str = ""
    to: str = ""
    period: str = ""
    contracts: str = ""
    replaces: str = ""
    ground: str = ""
    force: bool = False
    skip: bool = False


@dataclass(frozen=True)
class BatchRow:
    name: str
    file: int | None  # its number among the uploads; none if the row can never be sent
    fields: Fields
    key: str = ""  # from the manifest
    remark: dict[str, Any] | None = None  # a stored sentence: why there is no file, or why the row starts skipped
    document: str | None = None  # the id, once it is accepted
    was_duplicate: bool = False


def unpacked(uploads: Iterable[Upload]) -> Iterator[Upload]:
    """Each zip gives way to its files. The caller limits their count and size as it reads them."""
    for upload in uploads:
        if not upload.name.lower().endswith(".zip"):
            yield upload
            continue
        with zipfile.ZipFile(upload.file) as archive:
            for member in archive.infolist():
                if not (member.is_dir() or is_litter(path_of(member))):
                    with archive.open(member) as file:
                        yield Upload(path_of(member), file)


def rows_by_name(home: Home, names: Sequence[str], common: Fields) -> list[BatchRow]:
    """What the operator left open is read from each name, as in the drop folder. What cannot be read stays empty."""
    with home.reading() as session:
        reader = NameReader(session, home.clock.today())
    rows = []
    for number, name in enumerate(map(listed_name, names)):
        fields = common
        with suppress(*REFUSALS):
            fields = replace(fields, form=fields.form or reader.form_in(name))
            fields = replace(fields, to=fields.to or reader.party_in(name, fields.form) or "")
        rows.append(BatchRow(name, number, fields))
    return rows


def rows_by_manifest(names: Sequence[str], manifest: Table, common: Fields) -> list[BatchRow]:
    """The manifest's rows, and then each upload that it does not list, marked to be skipped."""
    # Each file stands for its own number here, so that the manifest finds it by the same rules as on the command line.
    numbers = UploadedFiles((name, str(number).encode()) for number, name in enumerate(names))
    rows = []
    for line in manifest.rows:
        cells: dict[str, Any] = {
            name: line[name] or getattr(common, name)
            for name in ("form", "to", "period", "contracts", "replaces", "ground")
        }
        row = BatchRow(listed_name(line["file"]), None, Fields(**cells), line["key"])
        try:
            if line.fault:
                raise Refusal("bad_row", cause=line.fault)
            rows.append(replace(row, file=int(b"".join(numbers.content(line["file"])))))
        except Refusal as refusal:
            rows.append(replace(row, remark=refusal.sentence.to_stored()))
    listed, unlisted = {each.file for each in rows}, Sentence("warning.not_in_the_manifest").to_stored()
    return rows + [
        BatchRow(listed_name(name), number, replace(common, skip=True), remark=unlisted)
        for number, name in enumerate(names)
        if number not in listed
    ]
