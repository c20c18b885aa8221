"""Header text and attachment names, in the encodings that Russian mail really uses."""

import binascii
import re
from email.utils import getaddresses
from itertools import groupby
from urllib.parse import unquote_to_bytes

from formcatalog.tables.text import guess_cyrillic
from gateway.text import printable
from signing.mail.entities import Entity

_LONGEST = 4096
_WORDS = re.compile(rb"(?:=\?[^?\s]+\?[BbQq]\?[^?]*\?=\s*)+")
_WORD = re.compile(rb"=\?([^?\s*]+)[^?\s]*\?([BbQq])\?([^?]*)\?=")
_PARAMETER = re.compile(rb';\s*([\w-]+)(?:\*(\d{1,3}))?(\*)?\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^;]*))')


def text_of(entity: Entity, name: str) -> str:
    return printable(_decode_words(entity.header(name)[:_LONGEST]))[:500]


def addresses_in(entity: Entity, name: str) -> list[str]:
    return [address for _, address in getaddresses([entity.header(name)[:_LONGEST].decode("latin-1")]) if address]


def filename_of(part: Entity) -> str | None:
    """Without any folder that the sender's program left in it."""
    name = _parameter(part.header("Content-Disposition"), b"filename") or _parameter(
        part.header("Content-Type"), b"name"
    )
    return printable(re.split(r"[/\\]", name)[-1].strip())[-255:] or None


def _parameter(header: bytes, wanted: bytes) -> str:
    found = [each for each in _PARAMETER.finditer(header[:_LONGEST]) if each[1].lower() == wanted]
    pieces = [each for each in found if each[2] or each[3]] or found[:1]  # RFC 2231 outranks the plain form
    charset, value = b"", b""
    for piece in sorted(pieces, key=lambda each: int(each[2] or 0)):
        text = piece[5].strip() if piece[4] is None else re.sub(rb'\\(["\\])', rb"\1", piece[4])
        if piece[3] and not int(piece[2] or 0) and text.count(b"'") >= 2:
            charset, _, text = text.split(b"'", 2)
        value += unquote_to_bytes(text) if piece[3] else text
    return _decode(value, charset) if charset else _decode_words(value)


def _decode_words(value: bytes) -> str:
    text, position = "", 0
    for run in _WORDS.finditer(value):
        text += _decode(value[position : run.start()])
        # Neighbours are joined before decoding: some mailers cut a character in two.
        for charset, words in groupby(_WORD.findall(run[0]), key=lambda word: word[0].lower()):
            text += _decode(b"".join(_word_bytes(kind, body) for _, kind, body in words), charset)
        position = run.start() + len(run[0].rstrip())
    return text + _decode(value[position:])


def _word_bytes(kind: bytes, body: bytes) -> bytes:
    try:
        return binascii.a2b_base64(body + b"==") if kind in b"Bb" else binascii.a2b_qp(body, header=True)
    except binascii.Error:
        return body


def _decode(value: bytes, charset: bytes = b"") -> str:
    try:
        return value.decode(charset.decode("ascii") or "utf-8")
    except (LookupError, ValueError):
        return guess_cyrillic(value)
