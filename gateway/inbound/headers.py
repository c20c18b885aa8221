"""Header text and attachment names, in the encodings that Russian mail really uses."""

import binascii
import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from email.utils import getaddresses
from itertools import groupby
from urllib.parse import unquote_to_bytes

from formcatalog.tables.text import guess_cyrillic
from gateway.text import printable
from signing.encoding.armor import decode_base64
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
    return next(iter(names_of(part)), None)


def names_of(part: Entity) -> list[str]:
    """Every file name that its headers give, the most telling first."""
    given = [
        *parameter_values(part.header("Content-Disposition"), b"filename"),
        *parameter_values(part.header("Content-Type"), b"name"),
    ]
    return list(filter(None, map(plain_name, given)))


def plain_name(path: str) -> str:
    """Without any folder that the sender's program left in it. macOS writes «й» as two characters; they are joined."""
    return printable(unicodedata.normalize("NFC", re.split(r"[/\\]", path)[-1].strip()))[-255:]


def message_id_in(entity: Entity, name: str) -> str | None:
    found = re.search(rb"<[!-;=?-~]{1,250}>", entity.header(name))
    return found[0].decode() if found else None


def parameter_values(header: bytes, wanted: bytes) -> list[str]:
    """Each value given for a parameter. The form of RFC 2231 comes first, because it outranks the plain one."""
    found = [each for each in _PARAMETER.finditer(header[:_LONGEST]) if each[1].lower() == wanted]
    whole = [[each] for each in found if each[3] and not each[2]]
    continued = [each for each in found if each[2]]
    plain = [[each] for each in found if not (each[2] or each[3])]
    return [_joined(pieces) for pieces in (*whole, continued, *plain) if pieces]


def _joined(pieces: list[re.Match[bytes]]) -> str:
    charset, value = b"", b""
    for piece in sorted(pieces, key=lambda each: int(each[2] or 0)):
        text = piece[5].strip() if piece[4] is None else re.sub(rb'\\(["\\])', rb"\1", piece[4])
        if piece[3] and not int(piece[2] or 0) and text.count(b"'") >= 2:
            charset, _, text = text.split(b"'", 2)
        value += unquote_to_bytes(text) if piece[3] else text
    return _decode_words(_decode(value, charset).encode(errors="replace") if charset else value)


def _decode_words(value: bytes) -> str:
    """Some programs encode text that is encoded already."""
    text = _decode_once(value)
    again = text.encode(errors="replace")
    return _decode_once(again) if _WORDS.search(again) else text


def _decode_once(value: bytes) -> str:
    text, position = "", 0
    for run in _WORDS.finditer(value):
        text += _decode(value[position : run.start()])
        # Neighbours are joined before decoding: some mailers cut a character in two.
        for charset, words in groupby(_WORD.findall(run[0]), key=lambda word: word[0].lower()):
            text += _decode(b"".join(_bytes_of([(kind.upper(), body) for _, kind, body in words])), charset)
        position = run.start() + len(run[0].rstrip())
    return text + _decode(value[position:])


def _bytes_of(words: list[tuple[bytes, bytes]]) -> Iterator[bytes]:
    for kind, run in groupby(words, key=lambda word: word[0]):
        bodies = [body for _, body in run]
        yield _from_base64(bodies) if kind == b"B" else binascii.a2b_qp(b"".join(bodies), header=True)


def _from_base64(bodies: list[bytes]) -> bytes:
    """Words that stop inside a group of four are one text cut anywhere, or else texts that each lack their padding."""
    readings = []
    for text in (b"".join(bodies), b"=".join(bodies)):
        with suppress(binascii.Error):
            readings.append(decode_base64(text))
    return min(readings, key=_garbled, default=b"".join(bodies))


def _garbled(reading: bytes) -> int:
    return len(re.findall("[\0-\x1f\ufffd]", reading.decode(errors="replace")))


def _decode(value: bytes, charset: bytes = b"") -> str:
    try:
        return value.decode(charset.decode("ascii") or "utf-8")
    except (LookupError, ValueError):
        return guess_cyrillic(value)
