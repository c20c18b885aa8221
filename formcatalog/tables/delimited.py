"""Splitting text into cells.

Python's csv module reads `"Север" ООО` as `Север ООО`, and lets an unclosed quote swallow the rows below it.
Here a cell counts as quoted only if its closing quote is also its end. Any other quote is part of the text.
"""

import re
from collections.abc import Iterator

from formcatalog.tables.lines import Line, require_few_cells

DELIMITERS = ",;\t|"
_GUARDED_FORMULA = re.compile(r"'(?='*\s*[=+@-])")  # the apostrophe that keeps an exported cell from running
_TEXT_AS_FORMULA = re.compile(r'="([^"]*)"')  # how a program keeps Excel from dropping leading zeros
_NEEDS_QUOTES = re.compile(r'["\t\r\n,;]')


def delimited_lines(text: str, delimiter: str) -> Iterator[Line]:
    """Rows are numbered as Excel would number them: a line break inside a cell starts no new row."""
    end = rf"(?:(?P<more>[{delimiter}])|\r\n|\r|\n|\Z)"
    cell = re.compile(rf' *+(?:"(?P<quoted>(?:[^"]++|"")*+)" *+|(?P<plain>[^{delimiter}\r\n]*+)){end}')
    # Text with tabs is mostly pasted, and then quotes belong to the name. A writer that quotes all starts with one.
    keeps_needless_quotes = delimiter == "\t" and not re.search(r'^"[^"\t]*"\t"', text, re.MULTILINE)
    cells: list[str] = []
    number = 0
    require_few_cells(text.count(delimiter))
    for match in cell.finditer(text):
        cells.append(_unguarded(_text_of(match, keeps_needless_quotes)))
        if not match["more"]:
            number += 1
            yield Line(number, cells)
            cells = []


def _text_of(match: re.Match[str], keeps_needless_quotes: bool) -> str:
    if match["quoted"] is None:
        return match["plain"]
    if keeps_needless_quotes and match["quoted"].strip() and not _NEEDS_QUOTES.search(match["quoted"]):
        return f'"{match["quoted"]}"'
    return match["quoted"].replace('""', '"')


def _unguarded(cell: str) -> str:
    if match := _TEXT_AS_FORMULA.fullmatch(cell):
        return match[1]
    return cell[1:] if _GUARDED_FORMULA.match(cell) else cell


def cell_to_a_line(text: str) -> Iterator[Line]:
    """A table as Word saves it: a tab opens a cell, a line with no tab continues it, an empty line ends the row."""
    row: Line | None = None
    for number, line in enumerate([*re.split(r"\r\n|\r|\n", text), ""], start=1):
        if line.startswith("\t"):
            row = row or Line(number, [])
            row.cells.append(line)
        elif row and line.strip():
            row.cells[-1] += "\n" + line
        else:
            yield row or Line(number, [line], is_prose=True)
            row = None
