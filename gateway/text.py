"""Checks on the text that users give us."""

import re

from gateway.errors import Refusal

# Controls, line separators, undecodable bytes, and the direction marks that can disguise an extension.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_ADDRESS = re.compile(r"[\w.!#$%&'*+/=?^`{|}~-]{1,64}@[A-Za-z0-9]([A-Za-z0-9.-]{0,251}[A-Za-z0-9])?", re.ASCII)


def printable(text: str) -> str:
    """`text` with what could drive a terminal or break a line written out as an escape."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def one_line(text: str, what: str, *, longest: int = 500, code: str = "bad_value") -> str:
    text = text.strip()
    if not text:
        raise Refusal(code, f"The {what} is empty.")
    if len(text) > longest:
        raise Refusal(code, f"The {what} has {len(text)} characters; the limit is {longest}.")
    if re.search("[\udc80-\udcff]", text):
        raise Refusal(code, f"The {what} «{printable(text)}» is not in UTF-8; it may be in windows-1251.")
    if _UNPRINTABLE.search(text):
        raise Refusal(code, f"The {what} «{printable(text)}» holds a line break or another unprintable character.")
    return text


def mail_address(text: str) -> str:
    """A bare ASCII address. A Cyrillic domain (.рф) is converted to its ASCII form."""
    local, _, domain = text.strip().rpartition("@")
    try:
        address = f"{local}@{domain.encode('idna').decode().lower()}"
    except UnicodeError:
        address = ""
    if not _ADDRESS.fullmatch(address) or "=?" in address:
        raise Refusal("bad_address", f"«{printable(text)}» is not a mail address such as edo@example.ru.")
    return address


def web_address(text: str) -> str:
    address = one_line(text, "address", code="bad_address")
    if not re.fullmatch(r"https?://[^\s/@?#]+(/\S*)?", address):
        raise Refusal("bad_address", f"«{address}» is not an address such as https://edo.example.ru/soap.")
    return address


def safe_filename(name: str) -> str:
    """A name that any file system takes as one plain name, with room for a suffix."""
    name = re.sub(r'[/\\:*?"<>|]', "_", _UNPRINTABLE.sub("_", name)).strip(". ") or "document"
    stem, dot, extension = name.rpartition(".") if "." in name[-10:] else (name, "", "")
    return stem.encode()[:200].decode(errors="ignore") + dot + extension
