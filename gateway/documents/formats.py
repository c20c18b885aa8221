"""Holding a file against its form's format. The file is judged by its content, and never read whole into memory."""

from pathlib import Path, PurePosixPath

from formcatalog.forms import Form
from gateway.documents.file_kinds import FileKind, kind_of
from gateway.documents.structure.reading import DamagedError
from gateway.errors import Refusal
from gateway.messages import Sentence
from gateway.registry.schemas import schema_of
from gateway.store.files import read_chunks
from schemas import safexml, xsd

_XML_KINDS = {"xml", "spreadsheetml", "wordml"}
# Each format, with the kinds of file that are of it.
_NATIVE = {
    **{name: {name} for name in ("xls", "xlsx", "doc", "docx", "rtf", "rar", "zip", "7z", "pdf", "txt")},
    "html": {"html", "word-html"},
    "csv": {"txt"},
    "xml": _XML_KINDS,
}
# Report generators write these, and Excel and Word open them.
_TOLERATED = {"xls": {"html", "spreadsheetml", "xlsx"}, "doc": {"rtf", "docx", "word-html", "wordml"}}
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


def check_format(path: Path, filename: str, form: Form) -> list[Sentence]:
    """Refuses a file that is not of the form's format, or is not whole. Returns warnings."""
    if not path.stat().st_size:
        raise Refusal("wrong_format.empty", form=form.code, format=form.format, name=filename)
    if form.format in _NATIVE:
        warnings = _check_content(path, filename, form)
    else:
        warnings = [Sentence("warning.format_unchecked", format=form.format)]
    if PurePosixPath(filename).suffix.lower() != f".{form.format}":
        warnings.append(Sentence("warning.other_ending", name=filename, format=form.format))
    return warnings


def check_schema(data: bytes, form: Form, schemas_folder: Path) -> None:
    """Raises XmlError."""
    if form.xsd:
        xsd.validated(data, schema_of(form, schemas_folder))


def check_outgoing(path: Path, filename: str, form: Form, schemas_folder: Path) -> list[Sentence]:
    """The format, the schema, and that XML can be signed inside if it must be. Returns warnings."""
    warnings = check_format(path, filename, form)
    data = path.read_bytes() if form.xsd or form.xmldsig else b""
    try:
        check_schema(data, form, schemas_folder)
    except safexml.XmlError as error:
        raise Refusal("wrong_format.against_schema", name=filename, schema=form.xsd, cause=error) from None
    if form.xmldsig:
        from signing import xmldsig

        xmldsig.require_signable(data)
    return warnings


def _check_content(path: Path, filename: str, form: Form) -> list[Sentence]:
    try:
        with path.open("rb") as file:
            kind = kind_of(file)
            warnings = _require_kind(kind, filename, form)
            doubts = kind.check_whole(file)
        if kind.name in _XML_KINDS:
            safexml.scan(read_chunks(path))
    except DamagedError as error:
        raise Refusal("wrong_format.damaged", form=form.code, format=form.format, name=filename, cause=error) from None
    except safexml.XmlError as error:
        raise Refusal("wrong_format.not_xml", form=form.code, format=form.format, name=filename, cause=error) from None
    return warnings + [Sentence("warning.may_not_be_whole", name=filename, cause=each) for each in doubts]


def _require_kind(kind: FileKind, filename: str, form: Form) -> list[Sentence]:
    if kind.name in _NATIVE[form.format]:
        return []
    if kind.name in _TOLERATED.get(form.format, ()):
        return [Sentence("warning.format_tolerated", name=filename, kind=kind.description, format=form.format)]
    raise Refusal("wrong_format.other_kind", form=form.code, format=form.format, name=filename, kind=kind.description)
