"""Printing rows to fit the terminal. No word is ever cut, so an id or a code can always be copied whole."""

import os
import shutil
import sys
import textwrap
from collections.abc import Sequence

_GAP = "   "
_NARROWEST_PROSE = 24  # sentences in a narrower column are hard to read


def print_rows(titles: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """As a table if one fits. Otherwise each row is printed as a few lines of its own."""
    is_bounded = sys.stdout.isatty() or "COLUMNS" in os.environ  # a pipe gets whole lines, for grep
    room = shutil.get_terminal_size().columns if is_bounded else sys.maxsize
    if widths := _column_widths(titles, rows, room):
        _print_line(titles, widths)
        print("─" * (sum(widths) + len(_GAP) * (len(widths) - 1)))
        for row in rows:
            _print_line(row, widths)
    else:
        for row in rows:
            _print_record(titles, row, room)


def _column_widths(titles: Sequence[str], rows: Sequence[Sequence[str]], room: int) -> list[int] | None:
    """Narrows the widest columns first. None if the table cannot fit without cutting a word."""
    columns = list(zip(titles, *rows, strict=True))
    widths = [max(map(len, cells)) for cells in columns]
    longest_words = [max(map(len, " ".join(cells).split()), default=0) for cells in columns]
    least = [max(word, min(width, _NARROWEST_PROSE)) for word, width in zip(longest_words, widths, strict=True)]
    room -= len(_GAP) * (len(columns) - 1)
    if sum(least) > room:
        return None
    for _ in range(sum(widths) - room):
        widths[max((each for each in range(len(widths)) if widths[each] > least[each]), key=widths.__getitem__)] -= 1
    return widths


def _print_line(cells: Sequence[str], widths: Sequence[int]) -> None:
    wrapped = [_wrap(cell, width) for cell, width in zip(cells, widths, strict=True)]
    for line in range(max(map(len, wrapped))):
        pieces = ("".join(lines[line : line + 1]).ljust(width) for lines, width in zip(wrapped, widths, strict=True))
        print(_GAP.join(pieces).rstrip())


def _print_record(titles: Sequence[str], cells: Sequence[str], room: int) -> None:
    """The first cell is the heading. The others follow as `title: value`, as many to a line as fit."""
    print("\n".join(_wrap(cells[0], room)))
    lines: list[str] = []
    for fact in (f"{title}: {cell}" for title, cell in zip(titles[1:], cells[1:], strict=True) if cell):
        if lines and len(lines[-1] + _GAP + fact) <= room - 2:
            lines[-1] += _GAP + fact
        else:
            lines += _wrap(fact, room - 2)
    for line in lines:
        print(f"  {line}")


def _wrap(text: str, width: int) -> list[str]:
    return [text] if len(text) <= width else textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)
