"""Choosing the reader for a file of Word, Excel or LibreOffice."""

from formcatalog.errors import CatalogError
from formcatalog.tables.lines import Content
from formcatalog.tables.sheets import content_of

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_office_file(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLE))


def read_office_file(data: bytes) -> Content:
    try:
        return _read(data)
    except (CatalogError, KeyboardInterrupt, ImportError):
        raise
    except BaseException as error:  # the libraries report damage in many ways, and a Rust panic is no Exception
        raise CatalogError(
            "bad_table",
            "The file is damaged, password-protected, or not an xlsx, xls, ods or docx. Save it again as one of those.",
        ) from error


def _read(data: bytes) -> Content:
    """The readers are imported only here, because most commands need none of them."""
    from formcatalog.tables import ods, word, xls, xlsx
    from formcatalog.tables.package import Package

    if data.startswith(_OLE):
        return content_of(xls.read_sheets(data))
    package = Package(data)
    if package.has_folder("word"):
        return word.read_document(data)
    return content_of(ods.read_sheets(package) if package.has("content.xml") else xlsx.read_sheets(data, package))
