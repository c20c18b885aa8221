"""The ways in which ASN.1 objects are saved: DER, and base64 under any header or none."""

import base64
import binascii
import codecs
import re
from collections.abc import Iterable, Iterator

from signing.buffers import chunks
from signing.errors import SigningError

WHITESPACE = b" \t\r\n\v\f"
# Tools differ in the number of dashes, in spaces and in letter case, and some close a block under another label.
_BLOCK = re.compile(
    rb"(?<!-)-{3,10} *BEGIN([^\r\n]{0,60}?)-{3,10}(?!-)"
    rb"(?:\s{0,8}[A-Z][\w-]{0,40}:[^\r\n]*){0,10}"  # lines such as "Version: 1"
    rb"([^-]*+)(?:-{3,10} *END|\Z)",
    re.IGNORECASE,
)
_OTHER_HEADER = re.compile(rb"^[ \t]*---.*", re.MULTILINE)  # in words of its own, such as Russian ones
_PADDING = re.compile(rb"=+")


def unarmor(data: bytes) -> list[tuple[str, bytes]]:
    """Each object in `data` as (PEM label, DER). The label is empty where the file gives none."""
    if not data.strip():
        raise SigningError("malformed", "The file is empty.")
    if data[:1] == b"\x30":
        return [("", data)]
    text = as_ascii(data)
    blocks = _BLOCK.findall(text) or [(b"", _OTHER_HEADER.sub(b"", text))]
    try:
        return [(label.decode("latin-1").strip().upper(), decode_base64(body)) for label, body in blocks]
    except binascii.Error:
        raise SigningError("malformed", "The file is neither DER, PEM nor base64.") from None


def as_ascii(text: bytes) -> bytes:
    """Undoes what Windows editors do to ASCII: UTF-16, a byte-order mark, or an end-of-file mark."""
    if text.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = text.decode("utf-16", "ignore").encode()
    elif text[1:2] == text[3:4] == b"\0":
        text = text.decode("utf-16-le", "ignore").encode()
    return text.removeprefix(codecs.BOM_UTF8).rstrip(b"\0\x1a")


def decode_base64(text: bytes) -> bytes:
    """Raises binascii.Error for a character that base64 does not have.

    Some programs encode a file piece by piece, so padding may stand in the middle. Others leave it out at the end.
    """
    return b"".join(decoding_base64(chunks(text)))


def decoding_base64(text: Iterable[bytes]) -> Iterator[bytes]:
    """As `decode_base64`, for text that comes in chunks."""
    pending = b""
    for chunk in text:
        letters = pending + chunk.translate(None, WHITESPACE)
        *padded, last = _PADDING.split(letters) if b"=" in letters else [letters]
        whole = len(last) - len(last) % 4
        yield b"".join(map(_decode_letters, [*padded, last[:whole]]))
        pending = last[whole:]
    yield _decode_letters(pending)


def _decode_letters(letters: bytes) -> bytes:
    return binascii.a2b_base64(letters + b"=" * (-len(letters) % 4), strict_mode=True)


def to_pem(label: str, der: bytes) -> bytes:
    text = base64.b64encode(der).decode()
    lines = [text[start : start + 64] for start in range(0, len(text), 64)]
    return "\n".join([f"-----BEGIN {label}-----", *lines, f"-----END {label}-----", ""]).encode()
