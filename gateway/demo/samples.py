"""Small valid documents in each format of the catalog. The figures are made up."""

import io
import struct
import zlib
from collections.abc import Callable
from xml.sax.saxutils import escape, quoteattr

from formcatalog.forms import Form

_ROWS = (("Договор", "Сумма, руб."), ("DPM-0001", "1 250 000,00"), ("DPM-0002", "834 410,55"))


def sample(form: Form, heading: str) -> bytes:
    return _WRITERS[form.format](form, heading)


def _spreadsheetml(form: Form, heading: str) -> bytes:
    """SpreadsheetML, which report generators often save as «xls»."""
    rows = "".join(
        "<Row>" + "".join(f'<Cell><Data ss:Type="String">{escape(cell)}</Data></Cell>' for cell in row) + "</Row>\n"
        for row in ((form.title,), (heading,), *_ROWS)
    )
    namespace = '"urn:schemas-microsoft-com:office:spreadsheet"'
    return (
        '<?xml version="1.0" encoding="utf-8"?>\n<?mso-application progid="Excel.Sheet"?>\n'
        f'<Workbook xmlns={namespace} xmlns:ss={namespace}><Worksheet ss:Name="Реестр"><Table>\n'
        f"{rows}</Table></Worksheet></Workbook>\n"
    ).encode()


def _xlsx(form: Form, heading: str) -> bytes:
    import xlsxwriter

    output = io.BytesIO()
    with xlsxwriter.Workbook(output, {"in_memory": True, "strings_to_formulas": False}) as book:
        sheet = book.add_worksheet("Реестр")
        for line, row in enumerate(((form.title,), (heading,), *_ROWS)):
            sheet.write_row(line, 0, row)
    return output.getvalue()


def _xml(form: Form, heading: str) -> bytes:
    rows = "".join(f'  <row contract="{contract}" amount="{amount}"/>\r\n' for contract, amount in _ROWS[1:])
    return (
        '<?xml version="1.0" encoding="windows-1251"?>\r\n'
        f'<message class="{form.code}" comment={quoteattr(heading)}>\r\n{rows}</message>\r\n'
    ).encode("cp1251", "xmlcharrefreplace")


def _rtf(form: Form, heading: str) -> bytes:
    """RTF, which report generators often save as «doc»."""
    paragraphs = ("".join(f"\\u{ord(letter)}?" for letter in text) for text in (form.title, heading))
    return ("{\\rtf1\\ansi\\uc1 " + "\\par ".join(paragraphs) + "\\par}").encode()


def _docx(form: Form, heading: str) -> bytes:
    import docx

    document, output = docx.Document(), io.BytesIO()
    document.add_heading(form.title, level=1)
    document.add_paragraph(heading)
    document.save(output)
    return output.getvalue()


def _rar(form: Form, heading: str) -> bytes:
    """A RAR 4 archive of one file, stored without compression."""

    def block(kind: int, flags: int, body: bytes) -> bytes:
        header = struct.pack("<BHH", kind, flags, 7 + len(body)) + body
        return struct.pack("<H", zlib.crc32(header) & 0xFFFF) + header

    name, data = b"reestr.xls", _spreadsheetml(form, heading)
    windows, new_year_2020, version, stored, archive_bit = 2, 0x50210000, 20, 0x30, 0x20
    entry = struct.pack(
        "<IIBIIBBHI",
        len(data),
        len(data),
        windows,
        zlib.crc32(data),
        new_year_2020,
        version,
        stored,
        len(name),
        archive_bit,
    )
    return (
        b"Rar!\x1a\x07\x00"
        + block(0x73, 0, bytes(6))
        + block(0x74, 0x8000, entry + name)
        + data
        + block(0x7B, 0x4000, b"")
    )


_WRITERS: dict[str, Callable[[Form, str], bytes]] = {
    "xls": _spreadsheetml,
    "xlsx": _xlsx,
    "xml": _xml,
    "doc": _rtf,
    "docx": _docx,
    "rar": _rar,
}
