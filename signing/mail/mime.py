"""Writing MIME entities as streams. Whatever text goes into a header stays that header's text."""

import binascii
import re
import secrets
from collections.abc import Iterable, Iterator
from urllib.parse import quote

import pybase64

CRLF = b"\r\n"
_BYTES_PER_LINE = 57
_PLAIN_TEXT = re.compile(r"(?!.*=\?)[!-~](?:[ -~]{0,898}[!-~])?")
_PLAIN_NAME = re.compile(r"[\w.()+-][\w .()+-]{0,199}", re.ASCII)


def header(name: str, text: str) -> bytes:
    """One header. Anything but printable ASCII is sent as RFC 2047 words, line breaks included."""
    value = text if _PLAIN_TEXT.fullmatch(text) else _encoded_words(text)
    return f"{name}: {value}\r\n".encode("ascii")


def address_header(name: str, addresses: Iterable[str]) -> bytes:
    listed = list(addresses)
    if not all(_PLAIN_TEXT.fullmatch(address) for address in listed):
        raise ValueError(f"not plain addresses: {listed!r}")
    return f"{name}: ".encode() + b",\r\n ".join(address.encode() for address in listed) + CRLF


def text_part(text: str) -> Iterator[bytes]:
    yield b"Content-Type: text/plain; charset=utf-8\r\nContent-Transfer-Encoding: base64\r\n\r\n"
    yield from base64_lines([text.replace("\n", "\r\n").encode()])


def attachment(filename: str, media_type: str, content: Iterable[bytes]) -> Iterator[bytes]:
    """Always base64: no relay may touch the line ends or dots of a signed file."""
    if _PLAIN_NAME.fullmatch(filename):
        name, disposition = f'name="{filename}"', f'filename="{filename}"'
    else:
        # RFC 2231 is the standard; older Outlook reads only encoded words in `name`.
        name, disposition = f'name="{_encoded_words(filename)}"', _continued_filename(filename)
    yield (
        f"Content-Type: {media_type};\r\n {name}\r\n"
        f"Content-Disposition: attachment;\r\n {disposition}\r\n"
        "Content-Transfer-Encoding: base64\r\n\r\n"
    ).encode("ascii")
    yield from base64_lines(content)


def multipart(media_type: str, parts: Iterable[Iterable[bytes]]) -> Iterator[bytes]:
    boundary = f"=_{secrets.token_hex(12)}".encode()  # "=_" cannot occur in base64
    yield b'Content-Type: %s;\r\n boundary="%s"\r\n' % (media_type.encode(), boundary)
    for part in parts:
        yield b"\r\n--%s\r\n" % boundary
        yield from part
    yield b"\r\n--%s--\r\n" % boundary


def base64_lines(chunks: Iterable[bytes]) -> Iterator[bytes]:
    pending = b""
    for chunk in chunks:
        pending += chunk
        if whole := len(pending) - len(pending) % _BYTES_PER_LINE:
            yield _as_lines(memoryview(pending)[:whole])
            pending = pending[whole:]
    if pending:
        yield _as_lines(pending)


def _as_lines(data: bytes | memoryview) -> bytes:
    return pybase64.encodebytes(data).replace(b"\n", CRLF)


def _pieces(text: str, most_bytes: int) -> Iterator[bytes]:
    """UTF-8 pieces that split no character, since many readers decode each piece alone."""
    data, start = text.encode(), 0
    while len(data) - start > most_bytes:
        end = start + most_bytes
        while data[end] & 0xC0 == 0x80:  # in the middle of a character
            end -= 1
        yield data[start:end]
        start = end
    yield data[start:]


def _encoded_words(text: str) -> str:
    words = (binascii.b2a_base64(piece, newline=False).decode() for piece in _pieces(text, 39))
    return "\r\n ".join(f"=?utf-8?B?{word}?=" for word in words)


def _continued_filename(filename: str) -> str:
    pieces = [quote(piece, safe="") for piece in _pieces(filename, 18)]
    pieces[0] = "utf-8''" + pieces[0]
    return ";\r\n ".join(f"filename*{number}*={piece}" for number, piece in enumerate(pieces))
