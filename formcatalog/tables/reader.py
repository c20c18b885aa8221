"""Sorting a file's lines into headers, rows, and the text around them."""

import re
from itertools import groupby

from formcatalog.errors import CatalogError, Remark
from formcatalog.tables.header import Header
from formcatalog.tables.layout import Layout
from formcatalog.tables.lines import MAX_BYTES, Content, Line, Mark
from formcatalog.tables.office import is_office_file, read_office_file
from formcatalog.tables.rows import Table
from formcatalog.tables.text import text_lines

_TOTAL = re.compile(
    r"(?:общий )?(?:итого?|всего|(?:grand )?total)(?:[ :].*)?(?<!\.[a-z]{3})(?<!\.[a-z]{4})", re.I | re.S
)
_FIGURE = re.compile(r"[xх–—-]|[-\d\s]+(?:[.,]\d+)?\s*(?:[а-я]+\.?)?", re.IGNORECASE)
_SIGNATORY = re.compile(
    r"(?:исполнитель|исп\.|ответственный|составил|руководитель|(?:генеральный )?директор|главный бухгалтер|подпись"
    r"|сформирован[оа]?)[ :]",
    re.IGNORECASE,
)


def read_table(data: bytes, layout: Layout) -> Table:
    """Refuses a file with no usable header. What is wrong with a single row is in that row's `fault`."""
    if len(data) > MAX_BYTES:
        raise CatalogError("too_large", "The table is larger than {limit} MiB. Split it.", limit=MAX_BYTES >> 20)
    content = read_office_file(data) if is_office_file(data) else Content(text_lines(data, layout.is_header))
    reader = _Reader(layout, content.warnings)
    for sheet, lines in groupby((each for each in content.lines if each.filled), key=lambda each: each.sheet):
        reader.read_sheet(sheet, list(lines))
    if not reader.has_found_header:
        columns = [f"{name} («{layout.columns[name][0]}»)" for name in layout.required]
        cause = Remark("No row of the file is a header with the columns {columns}.", columns=columns)
        raise CatalogError("bad_table", "{causes}", causes=[cause, *content.warnings])
    return reader.table


class _Reader:
    def __init__(self, layout: Layout, warnings: list[Remark]) -> None:
        self.table = Table(warnings=list(warnings))
        self.has_found_header = False
        self._layout = layout
        self._text_above: list[str] = []
        self._texts: set[str] = set()

    def read_sheet(self, sheet: str | None, lines: list[Line]) -> None:
        """A file that is not a workbook is one sheet with no name. A header never reaches into the next sheet."""
        header = None
        is_header = [self._layout.is_header(line.cells) for line in lines]
        text_before = len(self._text_above)
        if sheet is not None:
            self._keep_text(f"{sheet}:")  # a sheet's name heads it
        for line, opens_table, header_follows in zip(lines, is_header, [*is_header[1:], False], strict=True):
            if opens_table or self._is_short_header(line):
                above = lines[: lines.index(line)] if header is None else []
                header = self._open_table(line, above)
            elif header is None or self._is_text(line, header_follows):
                self._add_text(line)
            elif _is_footer(line):
                text = " ".join(line.filled)[:100]
                self._warn(Remark("Skipped {place} as a total or a signature: «{text}».", place=line.place, text=text))
            elif not _is_column_numbers(line):
                self.table.rows.append(header.row(line, tuple(self._text_above)))
                self._text_above.clear()
        if header is None and sheet is not None:
            del self._text_above[text_before:]
            self._warn(Remark("The sheet «{sheet}» has no header that is known, and was skipped.", sheet=sheet))

    def _open_table(self, line: Line, above: list[Line]) -> Header:
        header = Header(line, self._layout)
        self.has_found_header = True
        for warning in header.warnings:
            if str(warning) not in map(str, self.table.warnings):  # a header may be repeated on every page
                self._warn(warning)
        # Sorting a table together with its header leaves rows above the header.
        if any(header.fits(each, self._layout.required) for each in above):
            self._warn(
                Remark(
                    "The header is in {place}. Rows above it were skipped, yet some look like data.", place=line.place
                )
            )
        return header

    def _is_short_header(self, line: Line) -> bool:
        return self.has_found_header and not line.is_prose and self._layout.is_short_header(line.filled)

    def _is_text(self, line: Line, header_follows: bool) -> bool:
        """A paragraph, a section's heading, or the title of a page."""
        if line.is_prose or len(line.filled) > 1:
            return line.is_prose
        (text,) = line.filled
        return self._layout.is_heading(text) or text in self._texts or (header_follows and " " in text)

    def _add_text(self, line: Line) -> None:
        text = " ".join(line.filled)
        is_unseen = line.is_hidden or any(mark is not Mark.UNCALCULATED for mark in line.marks.values())
        if not is_unseen:
            self._keep_text(text)
        elif self._layout.is_heading(text):  # the rows under it would join the section before
            raise CatalogError(
                "bad_table", "The heading «{text}» is hidden or struck through. Delete or restore it.", text=text[:100]
            )
        else:
            self._warn(Remark("Skipped text that is hidden or struck through: «{text}».", text=text[:100]))

    def _keep_text(self, text: str) -> None:
        self.table.prose.append(text)
        self._text_above.append(text)
        self._texts.add(text)

    def _warn(self, warning: Remark) -> None:
        self.table.warnings.append(warning)


def _is_footer(line: Line) -> bool:
    """A real row has more than figures after its first cell, so a party whose code is TOTAL is not skipped."""
    first, *rest = line.filled
    if _TOTAL.fullmatch(first):
        return all(_FIGURE.fullmatch(cell[:100]) for cell in rest)
    return bool(_SIGNATORY.match(f"{first} ")) and (not rest or "___" in "".join(line.filled))


def _is_column_numbers(line: Line) -> bool:
    filled = line.filled
    return len(filled) > 1 and all(cell == str(number) for number, cell in enumerate(filled, start=1))
