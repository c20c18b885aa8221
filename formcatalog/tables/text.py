"""Lines of a text file: delimited, or with each cell on a line of its own, as Word saves a table."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterator

from formcatalog.tables.lines import Line, bad_table

_DELIMITERS = ",;\t|"
_GUARDED_FORMULA = re.compile(r"'(?='*\s*[=+@-])")  # the apostrophe that keeps a cell from running
_RUSSIAN_CODE_PAGES = ("cp1251", "koi8_r", "cp866")
_INVERTED_CASE = re.compile(r"(?<![А-Яа-я])[а-я][А-Я]{2}")
_COMMON_LETTERS = frozenset("оеаинтсрвлкмдп")


def text_lines(data: bytes, is_header: Callable[[list[str]], bool]) -> list[Line]:
    """The lines under the first layout in which a header shows; none if there is no such layout."""
    text = decode(data)
    for read in (*(_delimited(text, each) for each in _DELIMITERS), _cell_to_a_line(text)):
        lines = []
        for line in read:
            lines.append(line)
            if is_header(line.cells):
                return [*lines, *read]
    return []


def decode(data: bytes) -> str:
    try:
        if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
            return data.decode("utf-32")
        if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            return data.decode("utf-16")
        if b"\0" in data:
            return data.decode("utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be")
        return data.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        # Text that is UTF-8 in part is damaged, and any code page would turn it into nonsense.
        if error.encoding != "utf-8" or _is_mostly_utf8(data.decode(errors="replace")):
            raise bad_table(f"The file is not {error.encoding.upper()} text from byte {error.start} on.") from None
    return guess_cyrillic(data)


def _is_mostly_utf8(text: str) -> bool:
    broken = text.count("\ufffd")
    return bool(re.search("[а-я]{3}", text)) or len(text) - len(text.encode("ascii", "ignore")) > 3 * broken


def guess_cyrillic(data: bytes) -> str:
    """Text in an unnamed Russian code page."""
    readings = [data.decode(each, errors="replace") for each in _RUSSIAN_CODE_PAGES]
    usual, likeliest = readings[0], max(readings, key=_russianness)
    # Capitals in one code page are small letters in another, so only a clear lead outranks windows-1251.
    return likeliest if _russianness(likeliest) > 1.3 * _russianness(usual) + 2 else usual


def _russianness(text: str) -> int:
    sample = text[:20_000]
    return sum(letter in _COMMON_LETTERS for letter in sample.lower()) - 3 * len(_INVERTED_CASE.findall(sample))


def _delimited(text: str, delimiter: str) -> Iterator[Line]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield Line(reader.line_num, [each[1:] if _GUARDED_FORMULA.match(each) else each for each in cells])
    except csv.Error as error:
        raise bad_table(f"Row {reader.line_num} is not readable CSV: {error}.") from None


def _cell_to_a_line(text: str) -> Iterator[Line]:
    """A tab opens a cell, a line with none carries the cell on, and an empty line ends the row."""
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
