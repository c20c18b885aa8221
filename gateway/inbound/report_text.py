"""Finding a report's own words: its text, without the message that it returns."""

import html
import re
from contextlib import suppress
from dataclasses import dataclass

from formcatalog.tables.text import guess_cyrillic
from gateway.inbound.headers import filename_of
from signing.errors import SigningError
from signing.mail.entities import Entity

READ = 256 << 10  # of each part; what follows can only be the returned message's body
_OWN_WORDS = 32 << 10
_FIELDS = ("delivery-status", "disposition-notification")
_RETURNED = ("message/rfc822", "message/global", "message/global-headers", "text/rfc822-headers", "message/partial")
_RETURNED_START = re.compile(r"^[> \t]{0,8}(Received: ?(from|by|\()|Return-Path:|DKIM-Signature:)", re.I | re.M)
_RETURNED_ID = re.compile(r"^[> \t]{0,8}Message-ID:", re.I | re.M)
# Some servers sum up the message in a few headers, and only then say what went wrong.
_HEADER_LINE = re.compile(
    r"^([> \t]{0,12})(From|To|Cc|Subject|Sent|Date|Message-ID|Reply-To|Content-[\w-]+|X-EDO-\w+|От|Кому|Тема)[ \t]?:"
    r".*(\n\1[ \t]+\S+,?$)*",
    re.I | re.M,
)
_HTML_BREAK = re.compile(r"<(br|/?p|/div|/tr|/h\d|/li)\b[^<>]{0,500}>", re.I)
_HTML_TAG = re.compile(r"</?[a-z!][\w:-]*(\s[^<>]{0,2000})?/?>|\{[^{}]{0,2000}\}", re.I)  # and the rules of a style


@dataclass(frozen=True)
class ReportText:
    words: str  # what the robot itself says to a person
    fields: str  # the parts meant for programs
    whole: str  # every part, decoded
    returns_message: bool  # it quotes a message, or at least its headers
    has_files: bool  # it carries something that reports do not, which may be a document


def read_text(body: Entity) -> ReportText:
    leaves = [(part, _decoded(part)) for part in body.leaves()]
    # A multipart is a leaf if its boundary is lost, which happens to reports.
    plain = [text for part, text in leaves if part.media_type.startswith(("text/plain", "multipart/"))]
    marked_up = [_without_markup(text) for part, text in leaves if part.media_type == "text/html"]
    text = "\n\n".join(plain if any(each.strip() for each in plain) else marked_up)
    own = _RETURNED_START.split(text, maxsplit=1)[0]
    is_attached = any(part.media_type in _RETURNED for part, _ in leaves)
    return ReportText(
        words=_HEADER_LINE.sub("", own[:_OWN_WORDS]),
        fields="\n\n".join(text for part, text in leaves if part.media_type.endswith(_FIELDS)),
        whole="\n\n".join(text for _, text in leaves),
        returns_message=is_attached or own != text or bool(_RETURNED_ID.search(own)),
        has_files=any(_is_file(part) for part, _ in leaves),
    )


def _is_file(part: Entity) -> bool:
    if part.media_type.startswith(("message/", "multipart/", "image/")) or part.media_type in _RETURNED:
        return False
    name = (filename_of(part) or ".txt").lower()
    return not part.media_type.startswith(("text/plain", "text/html")) or not name.endswith((".txt", ".htm", ".html"))


def _decoded(part: Entity) -> str:
    if part.media_type.startswith("image/") or (
        part.media_type.startswith("application/") and len(part.encoded) > READ
    ):
        return ""
    try:
        data = part.decoded()[:READ]
    except SigningError:  # a returned message is often cut off in the middle of its base64
        return ""
    for charset in ("utf-8" if not data.isascii() else "", part.headers.get_content_charset() or "ascii"):
        with suppress(LookupError, ValueError):
            return _one_line_end(data.decode(charset))
    in_utf8 = data.decode(errors="replace")  # it may be cut in the middle of a character
    return _one_line_end(in_utf8 if in_utf8.count("\ufffd") < 3 else guess_cyrillic(data))


def _one_line_end(text: str) -> str:
    return text.replace("\r", "" if "\n" in text else "\n")


def _without_markup(text: str) -> str:
    return html.unescape(_HTML_TAG.sub("", _HTML_BREAK.sub("\n", text)))
