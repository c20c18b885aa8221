"""Checks on the text that users give us."""

import re

from gateway.errors import Refusal
from gateway.messages import Sentence, term

# Controls, line separators, undecodable bytes, and the direction marks that can disguise an extension.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_ADDRESS = re.compile(r"[\w.!#$%&'*+/=?^`{|}~-]{1,64}@[A-Za-z0-9]([A-Za-z0-9.-]{0,251}[A-Za-z0-9])?", re.ASCII)


def printable(text: str) -> str:
    """`text` with what could drive a terminal or break a line written out as an escape."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def one_line(text: str, what: str, *, longest: int = 500, code: str = "bad_value") -> str:
    """`text` trimmed. Refused if it is empty, too long or not one printable line. `what` names the field."""
    text = text.strip()
    if not text:
        fault = Sentence("phrase.text_empty", what=term(what))
    elif len(text) > longest:
        fault = Sentence("phrase.text_too_long", what=term(what), length=len(text), limit=longest)
    elif re.search("[\udc80-\udcff]", text):
        fault = Sentence("phrase.text_not_utf8", what=term(what), text=printable(text))
    elif _UNPRINTABLE.search(text):
        fault = Sentence("phrase.text_unprintable", what=term(what), text=printable(text))
    else:
        return text
    raise Refusal.because(code, fault)


def mail_address(text: str) -> str:
    """A bare ASCII address. A Cyrillic domain (.рф) is converted to its ASCII form."""
    local, _, domain = text.strip().rpartition("@")
    try:
        address = f"{local}@{domain.encode('idna').decode().lower()}"
    except UnicodeError:
        address = ""
    if not _ADDRESS.fullmatch(address) or "=?" in address:
        raise Refusal("bad_address.mail", text=printable(text))
    return address


def web_address(text: str) -> str:
    address = one_line(text, "address", code="bad_address")
    if not re.fullmatch(r"https?://[^\s/@?#]+(/\S*)?", address):
        raise Refusal("bad_address.web", text=address)
    return address


def safe_filename(name: str) -> str:
    """A name that any file system takes as one plain name, with room for a suffix."""
    name = re.sub(r'[/\\:*?"<>|]', "_", _UNPRINTABLE.sub("_", name)).strip(". ") or "document"
    stem, dot, extension = name.rpartition(".") if "." in name[-10:] else (name, "", "")
    return stem.encode()[:200].decode(errors="ignore") + dot + extension
