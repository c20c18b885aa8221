"""Telling what a part is from its first bytes."""

import binascii
import re
from contextlib import suppress

from gateway.inbound.unwrapping import tnef, zips
from gateway.inbound.unwrapping.parts import Nature, Part
from signing.buffers import Buffer
from signing.cms.containers import AUTH_ENVELOPED, ENVELOPED, SIGNED
from signing.cms.signed_data import SignedData
from signing.encoding import der
from signing.encoding.armor import WHITESPACE, as_ascii, unarmor
from signing.errors import SigningError
from signing.mail.entities import MAX_HEADER_BYTES, Entity

_HEAD = 4096
_CMS = {
    der.oid(SIGNED): Nature.SIGNATURE,
    der.oid(ENVELOPED): Nature.ENVELOPE,
    der.oid(AUTH_ENVELOPED): Nature.ENVELOPE,
}
_ARMOR = re.compile(rb"(?:[^<]{0,500}\n)?[ \t]*---")  # some tools write a few lines of their own above it
_FIRST_HEADER = re.compile(rb"From |[A-Za-z][\w.-]{0,80}:")
_CONTENT_TYPE = re.compile(rb"^content-type:\s*([\w.+/-]+)", re.IGNORECASE | re.MULTILINE)
_ADDED_BY_PROGRAMS = re.compile(
    rb"""\x89PNG\r\n | \xff\xd8\xff | GIF8[79]a | BM.{4}\0{4} | RIFF.{4}WEBP | \0\0\x01\0.\0  # pictures
    | (\xef\xbb\xbf)?\s*(BEGIN:V(CARD|CALENDAR) | -----BEGIN\ (CERTIFICATE|X509\ CRL|PGP\ ) | (<\?xml[^>]*>\s*)?<svg\b)
    | \x30\x82..\x30\x82..\xa0\x03\x02\x01\x02  # a certificate in DER""",
    re.VERBOSE | re.DOTALL | re.IGNORECASE,
)
# Plain text has no mark of its own, so here the name helps.
_ADDED_TEXT = re.compile(r"(ATT\d+|.*(disclaimer|footer|signature|дисклеймер|подпись).*)\.(txt|html?)", re.IGNORECASE)
_WRAPPING_ENDING = re.compile(r"(\.\d{1,2})?\.(sig|sgn|sign|p7s|p7m|p7e|p7|pk7|cms|enc|pem|der|b64)$", re.IGNORECASE)


def nature_of(data: Buffer, name: str) -> Nature:
    if cms := next(filter(None, map(_cms_nature, _possible_cms(data))), None):
        return Nature.EXTRA if cms is Nature.SIGNATURE and _is_bundle(data) else cms
    if data[: len(tnef.MAGIC)] == tnef.MAGIC:
        return Nature.TNEF
    if zips.is_archive(data):
        return Nature.ZIP
    if is_mail(data):
        return Nature.MAIL
    if _ADDED_BY_PROGRAMS.match(data[:_HEAD]) or _ADDED_TEXT.fullmatch(name):
        return Nature.EXTRA
    return Nature.FILE


def nature_in_mail(entity: Entity, part: Part) -> Nature:
    """As `nature_of`, with what the headers add: whether it is the message's own text, or decorates that text."""
    if entity.media_type in ("message/rfc822", "message/global") and not part.fault:
        return Nature.MAIL
    nature = nature_of(part.content, part.name)
    is_attached = entity.header("Content-Disposition").lower().startswith(b"attachment")
    is_prose = entity.media_type in ("text/plain", "text/html", "text/enriched", "text/rtf", "text/watch-html")
    if is_prose and not (part.name or is_attached):
        # Text that quotes mail headers is still text. A signature pasted in place of the text is a signature.
        return nature if nature in (Nature.SIGNATURE, Nature.ENVELOPE) else Nature.TEXT
    if nature is not Nature.FILE:
        return nature
    is_shown = entity.header("Content-Disposition").lower().startswith(b"inline") and is_prose
    is_logo = entity.media_type.startswith("image/") and entity.header("Content-ID")
    is_blank = not part.fault and (is_prose or not part.name) and not part.data.strip()
    if is_logo or is_blank or (is_shown and part.name.lower().endswith((".txt", ".htm", ".html"))):
        return Nature.EXTRA
    return Nature.FILE


def cms_messages(data: Buffer) -> list[Buffer]:
    """The DER of each CMS message in a file. A text file may hold several, and certificates beside them."""
    if data[:1] == b"\x30":
        return [data]
    return [body for _, body in unarmor(data[:]) if _cms_nature(body)] or [data]


def is_mail(data: Buffer) -> bool:
    """Whether it starts with mail headers. A web archive, which report generators save as .xls, is no mail."""
    start = data[:MAX_HEADER_BYTES].removeprefix(b"\xef\xbb\xbf")
    if not _FIRST_HEADER.match(start):
        return False
    head = re.split(rb"\n\r?\n", start, maxsplit=1)[0]
    stated = _CONTENT_TYPE.search(head)
    return bool(stated and (stated[1].lower() != b"multipart/related" or re.search(rb"(?im)^to:", head)))


def starts_as_entity(data: Buffer) -> bool:
    """With a header, or with the empty line that stands for none."""
    return data[:1] in b"\r\n" or bool(_FIRST_HEADER.match(data[:_HEAD]))


def name_within(name: str) -> str:
    """The name of the file inside a signature or an envelope: `a.xml.sig` holds `a.xml`."""
    stem = _WRAPPING_ENDING.sub("", name)
    if stem == name and re.search(r".\.[A-Za-z]\w{1,4}\.\w+$", name):
        return name.rpartition(".")[0]
    return stem or name


def is_named_as_signature_of(name: str, file_name: str) -> bool:
    stem, endings = _WRAPPING_ENDING.subn("", name)
    return bool(endings) and stem.casefold() == file_name.casefold()


def _is_bundle(data: Buffer) -> bool:
    """A .p7b file has the shape of a signature, but only certificates in it."""
    try:
        SignedData(data)
    except SigningError as error:
        return error.code == "not_signed"
    return False


def _possible_cms(data: Buffer) -> list[bytes]:
    """The start of the DER that `data` would be, if it were CMS."""
    if data[:1] == b"\x30":
        return [data[:32]]
    head = as_ascii(data[:_HEAD])
    with suppress(SigningError, binascii.Error):
        if _ARMOR.match(head) and not is_mail(data):
            return [body[:32] for _, body in unarmor(data[:])]
        return [binascii.a2b_base64(head.translate(None, WHITESPACE)[:32], strict_mode=True)]
    return []


def _cms_nature(encoded: bytes) -> Nature | None:
    if encoded[:1] != b"\x30" or len(encoded) < 16:
        return None
    kind = 2 + max(encoded[1] - 0x80, 0)  # after the length
    return next((nature for oid, nature in _CMS.items() if encoded.startswith(oid, kind)), None)
