"""A command's answer, and its two renderings: JSON for programs, tables and sentences for people."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any, TextIO

from gateway.export import as_text, export
from gateway.language import current_language, tr, translated
from gateway.messages import Sentence
from gateway.results import to_json
from gateway.text import printable

Row = Mapping[str, Any]
Columns = Mapping[str, str | Callable[[Row], object]]  # title -> a key of the row, or how to get the cell
_TABLE_ROWS = 200  # a long listing is printed in tables of this size, so it streams


@dataclass
class Table:
    rows: Iterable[object]  # results; a column reads its cell from the JSON of each
    columns: Columns
    empty: str = field(default_factory=lambda: tr("Nothing to show."))

    def json_rows(self) -> Iterator[Row]:
        return (to_json(each, "cli") for each in self.rows)

    def print(self) -> None:
        from gateway.cli.tables import print_rows

        rows, printed = self.json_rows(), False
        while some := list(islice(rows, _TABLE_ROWS)):
            cells = [[_cell(row, source) for source in self.columns.values()] for row in some]
            print_rows(list(map(title, self.columns)), cells)
            printed = True
        if not printed:
            say(self.empty)


@dataclass
class Reply:
    """`value` becomes the JSON. `text` is for people: sentences, tables, or results shown one fact to a line."""

    value: object
    text: str | Sequence[object]
    warnings: Sequence[Sentence] = ()
    ok: bool = True

    def show(self, as_json: bool) -> None:
        if as_json:
            print_json(self.value)
            return
        for part in [self.text] if isinstance(self.text, str) else self.text:
            if isinstance(part, Table):
                part.print()
            elif isinstance(part, str | Sentence):
                say(part)
            else:
                _print_facts(to_json(part, "cli"))
        for warning in self.warnings:
            warn(warning)


@dataclass
class Listing(Table):
    """Rows that can also be written to a file."""

    ok: bool = field(default=True, kw_only=True)
    write: Callable[[Iterable[Row], Sequence[str], Path], int] = field(default=export, kw_only=True)

    def show(self, as_json: bool) -> None:
        if not as_json:
            self.print()
            return
        opening = "["
        for row in self.rows:
            sys.stdout.write(f"{opening}\n{_as_json(row)}")
            opening = ","
        print("[]" if opening == "[" else "\n]")

    def exported(self, path: Path) -> Reply:
        keys = [source if isinstance(source, str) else title for title, source in self.columns.items()]
        count = self.write(self.json_rows(), keys, path)
        return Reply(
            {"output": str(path), "rows": count},
            tr("Wrote {count} {count:row|rows} to {path}.", count=count, path=path),
            ok=self.ok,
        )


def say(text: Sentence | str, stream: TextIO | None = None) -> None:
    print(printable(to_json(text, "cli")), file=stream)


def warn(warning: Sentence | str) -> None:
    say(tr("Warning: {words}", words=to_json(warning, "cli")), sys.stderr)


def print_json(value: object) -> None:
    print(_as_json(value, indent=2))


def _as_json(value: object, indent: int | None = None) -> str:
    text = json.dumps(to_json(value, "cli"), ensure_ascii=False, indent=indent)
    return text.encode(errors="backslashreplace").decode()  # a file name may hold undecodable bytes


def _cell(row: Row, source: str | Callable[[Row], object]) -> str:
    return printable(_as_words(row[source] if isinstance(source, str) else source(row)))


def _as_words(value: object) -> str:
    return (tr("yes") if value else tr("no")) if isinstance(value, bool) else as_text(value)


def title(english: str) -> str:
    """The name of a column or of a fact, in the reader's language."""
    return translated(english, current_language(), "title")


def _print_facts(facts: Row) -> None:
    shown = [(title(name.replace("_", " ")), text) for name, value in facts.items() if (text := _as_words(value))]
    width = max((len(name) for name, _ in shown), default=0)
    for name, text in shown:
        say(f"{name:<{width}}  {text}")


def named(*keys: str) -> dict[str, str]:
    """Columns that bear the names of their keys."""
    return {key.replace("_", " "): key for key in keys}
