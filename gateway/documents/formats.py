"""A file's real format, judged by its content and without reading it into memory."""

import codecs
import re
import struct
import zipfile
import zlib
from pathlib import Path, PurePosixPath

import olefile

from formcatalog.forms import Form
from gateway.errors import Refusal
from gateway.registry.schemas import schema_of
from gateway.store.files import read_chunks
from schemas import safexml, xsd

_HEAD = 16 << 10
_MAX_PACKAGE_INDEX = 4 << 20
_DESCRIPTIONS = {
    "xls": "an Excel 97-2003 workbook",
    "xlsx": "an xlsx workbook",
    "doc": "a Word 97-2003 document",
    "docx": "a docx document",
    "rtf": "an RTF document",
    "html": "an HTML page",
    "spreadsheetml": "a SpreadsheetML workbook",
    "word-html": "a Word document saved as HTML",
    "wordml": "a Word document saved as XML",
    "xml": "an XML document",
    "rar": "a RAR archive",
    "zip": "a zip archive",
    "7z": "a 7z archive",
    "pdf": "a PDF document",
    "txt": "plain text",
    "locked": "a password-protected Office file",
    "damaged": "a damaged or cut-off file",
    "unknown": "of a kind we do not know",
}
_NATIVE = {
    **{name: {name} for name in ("xls", "xlsx", "doc", "docx", "rtf", "rar", "zip", "7z", "pdf", "txt")},
    "html": {"html", "word-html"},
    "csv": {"txt"},
}
# Report generators write these, and Excel and Word open them.
_TOLERATED = {"xls": {"html", "spreadsheetml", "xlsx"}, "doc": {"rtf", "docx", "word-html", "wordml"}}
_MAGIC = {
    b"Rar!\x1a\x07\x00": "rar",
    b"Rar!\x1a\x07\x01\x00": "rar",
    b"7z\xbc\xaf\x27\x1c": "7z",
    b"%PDF-": "pdf",
    b"{\\rtf": "rtf",
    b"\x09\x00\x04\x00": "xls",  # BIFF 2 to 4 have no OLE container
    b"\x09\x02\x06\x00": "xls",
    b"\x09\x04\x06\x00": "xls",
}
_OLE_STREAMS = {"WordDocument": "doc", "Workbook": "xls", "Book": "xls", "EncryptedPackage": "locked"}
_PACKAGE_TYPES = {b"spreadsheetml.sheet.main+xml": "xlsx", b"wordprocessingml.document.main+xml": "docx"}
_MARKUP = {
    "spreadsheetml": re.compile(r"<(\w+:)?workbook\b[^>]*urn:schemas-microsoft-com:office:spreadsheet"),
    "wordml": re.compile(r"<(\w+:)?worddocument\b[^>]*/office/word/2003/wordml"),
    "word-html": re.compile(r"<html\b[^>]*urn:schemas-microsoft-com:office:word"),
    "html": re.compile(r"(<[?!][^>]*>\s*)*<(!doctype html|html|head|meta|style|body|table|div|h\d)[\s>]"),
}
_MEDIA_TYPES = {
    "xls": "application/vnd.ms-excel",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "doc": "application/msword",
    "docx": "application/vnd.openxmlformats-officedocument.wordprocessingml.document",
    "xml": "application/xml",
    "rar": "application/vnd.rar",
    "zip": "application/zip",
    "pdf": "application/pdf",
}


def media_type(form: Form) -> str:
    return _MEDIA_TYPES.get(form.format, "application/octet-stream")


def check_format(path: Path, filename: str, form: Form) -> list[str]:
    """Refuse a file that is not of the form's format. Returns warnings."""

    def refusal(what_it_is: str) -> Refusal:
        return Refusal("wrong_format", f"{form.code} takes {form.format} files, and «{filename}» is {what_it_is}.")

    if not path.stat().st_size:
        raise refusal("empty")
    warnings, kind = [], _kind_of(path)
    if form.format == "xml":
        if kind not in ("xml", "spreadsheetml", "wordml"):
            raise refusal(_DESCRIPTIONS[kind])
    elif form.format not in _NATIVE:
        warnings.append(f"The gateway cannot recognise {form.format} files, so the content was not checked.")
    elif kind in _TOLERATED.get(form.format, ()):
        warnings.append(f"«{filename}» is really {_DESCRIPTIONS[kind]}. It opens as {form.format} and was accepted.")
    elif kind not in _NATIVE[form.format]:
        raise refusal(_DESCRIPTIONS[kind])
    if form.format == "xml" or kind in ("spreadsheetml", "wordml"):
        try:
            safexml.scan(read_chunks(path))
        except safexml.XmlError as error:
            raise refusal(f"not well-formed XML: {error}") from None
    if PurePosixPath(filename).suffix.lower() != f".{form.format}":
        warnings.append(f"The name «{filename}» does not end in .{form.format}.")
    return warnings


def check_schema(data: bytes, form: Form, schemas_folder: Path) -> None:
    """Raises XmlError."""
    if form.xsd:
        xsd.validated(data, schema_of(form, schemas_folder))


def check_outgoing(path: Path, filename: str, form: Form, schemas_folder: Path) -> list[str]:
    warnings = check_format(path, filename, form)
    data = path.read_bytes() if form.xsd or form.xmldsig else b""
    try:
        check_schema(data, form, schemas_folder)
    except safexml.XmlError as error:
        raise Refusal("wrong_format", f"«{filename}» does not follow {form.xsd}: {error}") from None
    if form.xmldsig:
        from signing import xmldsig

        xmldsig.require_signable(data)
    return warnings


def _kind_of(path: Path) -> str:
    with path.open("rb") as file:
        head = file.read(_HEAD)
    if head.startswith(olefile.MAGIC):
        return _kind_of_ole(path)
    if head.startswith(b"PK\x03\x04"):
        return _kind_of_zip(path)
    return next((kind for magic, kind in _MAGIC.items() if head.startswith(magic)), None) or _kind_of_text(head)


def _kind_of_ole(path: Path) -> str:
    try:
        with path.open("rb") as file, olefile.OleFileIO(file) as container:
            for stream, kind in _OLE_STREAMS.items():
                if container.exists(stream):
                    return kind if container.get_size(stream) <= path.stat().st_size else "damaged"
    except (OSError, ValueError, LookupError, OverflowError, RecursionError, struct.error):
        return "damaged"
    return "unknown"


def _kind_of_zip(path: Path) -> str:
    try:
        with zipfile.ZipFile(path) as package:
            index = next((name for name in package.namelist() if name.lower() == "[content_types].xml"), None)
            if index is None:
                return "zip"
            with package.open(index) as member:
                types = member.read(_MAX_PACKAGE_INDEX)
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError):
        return "damaged"
    return next((kind for main_part, kind in _PACKAGE_TYPES.items() if main_part in types), "zip")


def _kind_of_text(head: bytes) -> str:
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, b"<\0")):
        head = head.decode("utf-16", "ignore").encode()
    if b"\0" in head:
        return "unknown"
    text = head.removeprefix(codecs.BOM_UTF8).decode("latin-1").lstrip().lower()
    if not text.startswith("<"):
        return "txt"
    if _MARKUP["html"].match(text):
        return "word-html" if _MARKUP["word-html"].search(text) else "html"
    return next((kind for kind in ("spreadsheetml", "wordml") if _MARKUP[kind].search(text)), "xml")
