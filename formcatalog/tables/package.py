"""The zip of XML parts that an xlsx, a docx or an ods is."""

import io
import zipfile
from collections.abc import Iterator
from typing import Any

from lxml import etree

from formcatalog.errors import CatalogError
from formcatalog.tables.lines import MAX_UNPACKED_BYTES


class Package:
    """Part names are compared without case, as Excel compares them."""

    def __init__(self, data: bytes) -> None:
        self._zip = zipfile.ZipFile(io.BytesIO(data))
        if sum(each.file_size for each in self._zip.infolist()) > MAX_UNPACKED_BYTES:
            raise CatalogError(
                "too_large", "The table unpacks to more than {limit} MiB. Split it.", limit=MAX_UNPACKED_BYTES >> 20
            )
        self._parts = {each.filename.lower().replace("\\", "/"): each for each in self._zip.infolist()}

    def has(self, part: str) -> bool:
        return part.lower() in self._parts

    def has_folder(self, folder: str) -> bool:
        return any(each.startswith(f"{folder}/") for each in self._parts)

    def elements(self, part: str, *tags: str) -> Iterator[tuple[str, Any]]:
        """Each element with one of these tags, as it closes. It is emptied afterwards, so a large part streams."""
        with self._zip.open(self._parts[part.lower()]) as file:
            wanted = [f"{{*}}{tag}" for tag in tags]
            for _, element in etree.iterparse(file, tag=wanted, resolve_entities=False, no_network=True):
                yield element.tag.rpartition("}")[2], element
                element.clear()


def attributes(element: Any) -> dict[str, str]:
    """By their names without a namespace, which differs between the dialects of a format."""
    return {name.rpartition("}")[2]: value for name, value in element.items()}
