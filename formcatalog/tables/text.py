"""A text file: its encoding, and which of the ways to write a table it follows."""

import codecs
import re
from collections.abc import Callable
from itertools import islice

from formcatalog.errors import CatalogError
from formcatalog.tables.delimited import DELIMITERS, cell_to_a_line, delimited_lines
from formcatalog.tables.lines import Line, require_few_rows

_MARKUP = re.compile(r"\s*(?:<[?!a-zA-Z]|\{\\rtf|%PDF-)")
_LAST_ROW_FOR_A_HEADER = 10_000
_RUSSIAN_CODE_PAGES = ("cp1251", "koi8_r", "cp866")
_INVERTED_CASE = re.compile(r"(?<![А-Яа-я])[а-я][А-Я]{2}")
_COMMON_LETTERS = frozenset("оеаинтсрвлкмдп")


def text_lines(data: bytes, is_header: Callable[[list[str]], bool]) -> list[Line]:
    """The lines under the first delimiter with which a header shows; none if there is no such delimiter."""
    text = decode(data).removesuffix("\x1a")  # DOS programs end a file with this
    if _MARKUP.match(text):
        raise CatalogError(
            "bad_table", "The file is really HTML, XML, RTF or PDF. Open it, and save it as xlsx, docx or CSV."
        )
    require_few_rows(max(text.count("\n"), text.count("\r")))
    for reading in (*(delimited_lines(text, each) for each in DELIMITERS), cell_to_a_line(text)):
        lines = []
        for line in islice(reading, _LAST_ROW_FOR_A_HEADER):
            lines.append(line)
            if is_header(line.cells):
                return [*lines, *reading]
    return []


def decode(data: bytes) -> str:
    try:
        if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
            return data.decode("utf-32")
        if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            return data.decode("utf-16")
        if data.count(0) > len(data) // 100:  # UTF-16 has a zero in each delimiter, digit and line end
            return data.decode("utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be")
        if 0 in data:
            raise CatalogError("bad_table", "The file is not text: byte {position} is zero.", position=data.index(0))
        return data.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        # Text that is UTF-8 in part is damaged, and any code page would turn it into nonsense.
        if error.encoding != "utf-8" or _is_mostly_utf8(data.decode(errors="replace")):
            raise CatalogError(
                "bad_table",
                "The file is not {encoding} text from byte {position} on.",
                encoding=error.encoding.upper(),
                position=error.start,
            ) from None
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
