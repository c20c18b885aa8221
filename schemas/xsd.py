"""Holding XML against a schema: one that ships here, or one in a folder of the operator's."""

import re
from pathlib import Path

from lxml import etree

from schemas import safexml

BUILT_IN = Path(__file__).parent


class SchemaError(Exception):
    """The schema itself is missing or unusable."""


class InvalidError(safexml.XmlError):
    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"line {line}: {cause[:300]}")
        self.line = line


def load_schema(name: str, folder: Path | None = None) -> etree.XMLSchema:
    if not re.fullmatch(r"\w[\w.-]*", name):
        raise SchemaError(f"«{name}» is not a plain file name")
    path = next((each / name for each in (folder, BUILT_IN) if each and (each / name).is_file()), None)
    if path is None:
        raise SchemaError(f"there is no {name} in {folder or BUILT_IN}")
    try:
        tree = safexml.parse(path.read_bytes()).getroottree()
        tree.docinfo.URL = str(path)  # it may include its neighbours
        return etree.XMLSchema(tree)
    except (safexml.XmlError, etree.XMLSchemaParseError) as error:
        raise SchemaError(f"{name} is not a usable schema: {error}") from None


def validated(data: bytes, schema: etree.XMLSchema) -> etree._Element:
    root = safexml.parse(data)
    if safexml.declares_anything(root) or next(root.iter(etree.Entity), None) is not None:
        raise InvalidError(1, "its DOCTYPE declares entities or attributes")
    try:
        schema.assertValid(root)
    except etree.DocumentInvalid as error:
        first = error.error_log[0]  # type: ignore[index]
        raise InvalidError(first.line, first.message) from None
    return root
