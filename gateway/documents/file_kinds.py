"""Telling what kind of file some bytes are. The name plays no part."""

import codecs
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import IO

import olefile

from gateway.documents.structure import biff, html, ole, pdf, rar, rtf, sevenzip, ziparchive
from gateway.messages import Sentence


@dataclass(frozen=True)
class FileKind:
    name: str
    description: Sentence
    check_whole: Callable[[IO[bytes]], list[Sentence]] = lambda file: []  # see gateway/documents/structure/


_XLS = FileKind("xls", Sentence("phrase.kind_xls"), ole.check)
_BARE_XLS = FileKind("xls", Sentence("phrase.kind_xls"), biff.check)
_RAR = FileKind("rar", Sentence("phrase.kind_rar"), rar.check)
_PDF = FileKind("pdf", Sentence("phrase.kind_pdf"), pdf.check)
_ZIP = FileKind("zip", Sentence("phrase.kind_zip"), ziparchive.check)
_HTML = FileKind("html", Sentence("phrase.kind_html"), html.check)
_WORD_HTML = FileKind("word-html", Sentence("phrase.kind_word_html"), html.check)
_XML = FileKind("xml", Sentence("phrase.kind_xml"))
_TEXT = FileKind("txt", Sentence("phrase.kind_text"))
_UNKNOWN = FileKind("unknown", Sentence("phrase.kind_unknown"))

_BY_FIRST_BYTES = {
    rar.RAR4: _RAR,
    rar.RAR5: _RAR,
    b"7z\xbc\xaf\x27\x1c": FileKind("7z", Sentence("phrase.kind_7z"), sevenzip.check),
    b"\x09\x00\x04\x00": _BARE_XLS,  # Excel 2
    b"\x09\x02\x06\x00": _BARE_XLS,  # Excel 3
    b"\x09\x04\x06\x00": _BARE_XLS,  # Excel 4
    b"\x09\x08\x08\x00": _BARE_XLS,  # Excel 95 and 97, as scripts write them
    b"\x09\x08\x10\x00": _BARE_XLS,
}
_BY_FIRST_WORDS = {b"%PDF-": _PDF, b"{\\rtf": FileKind("rtf", Sentence("phrase.kind_rtf"), rtf.check)}
_BY_OLE_STREAM = {
    "WordDocument": FileKind("doc", Sentence("phrase.kind_doc"), ole.check),
    "Workbook": _XLS,
    "Book": _XLS,
    "EncryptedPackage": FileKind("locked", Sentence("phrase.kind_locked")),
}
_BY_MAIN_PART = {
    b"spreadsheetml.sheet.main+xml": FileKind("xlsx", Sentence("phrase.kind_xlsx"), ziparchive.check),
    b"wordprocessingml.document.main+xml": FileKind("docx", Sentence("phrase.kind_docx"), ziparchive.check),
}
_BY_XML_ROOT = {
    r"<(\w+:)?workbook\b[^>]*urn:schemas-microsoft-com:office:spreadsheet": FileKind(
        "spreadsheetml", Sentence("phrase.kind_spreadsheetml")
    ),
    r"<(\w+:)?worddocument\b[^>]*/office/word/2003/wordml": FileKind("wordml", Sentence("phrase.kind_wordml")),
}
_HTML_START = re.compile(r"(<[?!][^>]*>\s*)*<(!doctype html|html|head|meta|style|body|table|div|h\d)[\s>]")
_WORD_HTML_ROOT = re.compile(r"<html\b[^>]*urn:schemas-microsoft-com:office:word")
_HEAD = 16 << 10
_LARGEST_LIST_OF_PARTS = 4 << 20


def kind_of(file: IO[bytes]) -> FileKind:
    """Raises DamagedError for a container that cannot be opened."""
    file.seek(0)
    head = file.read(_HEAD)
    if head.startswith(olefile.MAGIC):
        return _kind_of_ole(file)
    if head.startswith(b"PK\x03\x04"):
        return _kind_of_zip(file)
    words = head.removeprefix(codecs.BOM_UTF8).lstrip()  # scripts leave these before their output
    for start, kinds in ((head, _BY_FIRST_BYTES), (words, _BY_FIRST_WORDS)):
        if kind := next((kind for magic, kind in kinds.items() if start.startswith(magic)), None):
            return kind
    return _kind_of_text(head)


def _kind_of_ole(file: IO[bytes]) -> FileKind:
    with ole.opened(file) as container:
        kind = next((kind for stream, kind in _BY_OLE_STREAM.items() if container.exists(stream)), _UNKNOWN)
    if kind is _UNKNOWN:
        ole.check(file)  # the stream's name may be in the part that was cut off
    return kind


def _kind_of_zip(file: IO[bytes]) -> FileKind:
    with ziparchive.opened(file) as package:
        index = next((each for each in package.infolist() if each.filename.lower() == "[content_types].xml"), None)
        if index is None:
            return _ZIP
        with package.open(index) as member:
            types = member.read(_LARGEST_LIST_OF_PARTS).replace(b"\0", b"")  # it may be in UTF-16
    return next((kind for main_part, kind in _BY_MAIN_PART.items() if main_part in types), _ZIP)


def _kind_of_text(head: bytes) -> FileKind:
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, b"<\0")):
        head = head.decode("utf-16", "ignore").encode()
    if b"\0" in head:
        return _UNKNOWN
    text = head.removeprefix(codecs.BOM_UTF8).decode("latin-1").lstrip().lower()
    if not text.startswith("<"):
        return _TEXT
    if _HTML_START.match(text):
        return _WORD_HTML if _WORD_HTML_ROOT.search(text) else _HTML
    return next((kind for root, kind in _BY_XML_ROOT.items() if re.search(root, text)), _XML)
