"""The one safe XML parser. A DOCTYPE is tolerated; no DTD, entity or network resource is ever loaded."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass

from lxml import etree

MAX_DEPTH = 200
MAX_TREE_MIB = 64  # of XML that is read as a tree; `scan` streams and has no limit
_PIECE = 1 << 20  # libxml2 refuses more than 10,000,000 bytes in one feed
# A scan or an attachment in base64 makes one text longer than libxml2's usual 10 MB. Before 2.11, lifting that
# limit also switched off the guard against entity bombs.
_ALLOWS_LONG_TEXT = etree.LIBXML_VERSION >= (2, 11)


class XmlError(Exception):
    """The bytes are not XML that we will read; the message says why."""


@dataclass(frozen=True)
class Root:
    tag: str
    attributes: dict[str, str]


class _RootOnly:
    """A parser target that builds no tree, so memory does not grow with the file."""

    def __init__(self) -> None:
        self.root: Root | None = None
        self.depth = 0

    def start(self, tag: str, attributes: Mapping[str, str]) -> None:
        self.root = self.root or Root(tag, dict(attributes))
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise XmlError(f"elements are nested more than {MAX_DEPTH} deep")

    def end(self, tag: str) -> None:
        self.depth -= 1

    def close(self) -> None:
        pass


def scan(chunks: Iterable[bytes]) -> Root:
    """Check that a stream is well-formed, and return its root element."""
    target = _RootOnly()
    parser = _parser(target)
    try:
        for chunk in chunks:
            for start in range(0, len(chunk), _PIECE):
                parser.feed(chunk[start : start + _PIECE])
        parser.close()
    except etree.XMLSyntaxError as error:
        raise XmlError(error.msg) from None
    if target.root is None:
        raise XmlError("there is no root element")
    return target.root


def beginning(data: bytes) -> etree._Element | None:
    """The root, with as much of the tree as the first 64 KiB give. None if the data does not start as XML."""
    parser = etree.XMLPullParser(["start"], resolve_entities=False, load_dtd=False, no_network=True)
    with suppress(etree.XMLSyntaxError):
        parser.feed(data[: 64 << 10])
    return next((element for _, element in parser.read_events() if isinstance(element, etree._Element)), None)


def parse(data: bytes) -> etree._Element:
    """The whole tree."""
    if len(data) > MAX_TREE_MIB << 20:
        raise XmlError(f"it is larger than {MAX_TREE_MIB} MiB")
    scan([data])
    try:
        return etree.fromstring(data, _parser())
    except etree.XMLSyntaxError as error:
        raise XmlError(error.msg) from None


def _parser(target: _RootOnly | None = None) -> etree.XMLParser:
    return etree.XMLParser(
        target=target,  # type: ignore[arg-type]
        resolve_entities=False,
        load_dtd=False,
        no_network=True,
        huge_tree=_ALLOWS_LONG_TEXT,
    )


def declares_anything(root: etree._Element) -> bool:
    """Whether the DOCTYPE has declarations of its own, beyond naming a DTD."""
    tree = root.getroottree()
    if not tree.docinfo.doctype:  # type: ignore[attr-defined]
        return False
    prolog = etree.tostring(tree)[: -len(etree.tostring(root))]
    return b"<!ENTITY" in prolog or b"<!ATTLIST" in prolog
