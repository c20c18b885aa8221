"""The three ways ASN.1 objects are saved: DER, PEM and bare base64."""

import base64
import binascii
import codecs
import re

from signing.errors import SigningError

_PEM_BLOCK = re.compile(rb"-----BEGIN ([A-Z0-9# ]{1,40})-----([^-]*)-----END \1-----")


def unarmor(data: bytes) -> list[tuple[str, bytes]]:
    """Each object in `data` as (PEM label, DER). The label is empty where the file gives none."""
    if not data.strip():
        raise SigningError("malformed", "The file is empty.")
    if data[:1] == b"\x30":
        return [("", data)]
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16", "replace").encode()
    blocks = _PEM_BLOCK.findall(data) or [(b"", data.removeprefix(codecs.BOM_UTF8))]
    try:
        return [(label.decode(), base64.b64decode(b"".join(text.split()), validate=True)) for label, text in blocks]
    except binascii.Error:
        raise SigningError("malformed", "The file is neither DER, PEM nor base64.") from None


def to_pem(label: str, der: bytes) -> bytes:
    text = base64.b64encode(der).decode()
    lines = [text[start : start + 64] for start in range(0, len(text), 64)]
    return "\n".join([f"-----BEGIN {label}-----", *lines, f"-----END {label}-----", ""]).encode()
