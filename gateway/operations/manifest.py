"""Sending every file that a table lists."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from formcatalog.dates import parse_period_or_day
from formcatalog.tables import Layout, Row, read_table
from gateway.errors import REFUSALS, AnyRefusal, Refusal, describe
from gateway.home import Home
from gateway.outbound.accept import accept_many
from gateway.outbound.submission import Accepted, Submission
from gateway.store.files import read_small

_COLUMNS = {
    "file": ("файл", "имя файла"),
    "form": ("форма", "код формы"),
    "to": ("получатель", "кому", "код участника"),
    "period": ("период", "расчетный период"),
    "contracts": ("договоры", "договор", "contract"),
    "key": ("ключ",),
    "replaces": ("взамен",),
    "ground": ("основание актуализации",),
}


class Manifest:
    def __init__(self, path: Path, *, force: bool = False) -> None:
        self._force = force
        self._folder = path.parent
        self.rows = read_table(read_small(path), Layout(_COLUMNS, required=("file", "form"))).rows
        if not self.rows:
            raise Refusal("bad_table", f"{path} lists no file.")

    def send(self, home: Home) -> Iterator[dict[str, Any]]:
        """Each row's answer. A refused row has the key `error`."""
        for row, answer in zip(self.rows, accept_many(home, map(self._submission, self.rows)), strict=True):
            where = {"row": row.number, "file": row["file"]}
            if isinstance(answer, Accepted):
                yield where | vars(answer)
            else:
                yield where | describe(answer) | {"error": describe(answer)}

    def _submission(self, row: Row) -> Submission | AnyRefusal:
        if fault := row.fault or (None if row["file"] else "the file is not named"):
            return Refusal("bad_row", f"In {row.place}, {fault}.")
        try:
            return Submission.of_file(
                self._folder / row["file"].replace("\\", "/"),  # manifests are often made on Windows
                row["form"],
                party_code=row["to"] or None,
                period=parse_period_or_day(row["period"]) if row["period"] else None,
                contracts=tuple(each for each in re.split(r"\s*[;,|\n]\s*", row["contracts"]) if each),
                key=row["key"] or None,
                replaces=row["replaces"] or None,
                ground=row["ground"] or None,
                force=self._force,
            )
        except REFUSALS as refusal:
            return refusal
