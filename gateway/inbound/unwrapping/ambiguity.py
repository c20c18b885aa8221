"""Refusing MIME that two readers could take differently.

The sender's program, a virus scanner and an auditor's mail program must all see the files that we see.
"""

import re

from gateway.errors import Refusal
from gateway.inbound.headers import names_of, parameter_values
from signing.mail.entities import Entity

_STRUCTURAL = ("Content-Type", "Content-Transfer-Encoding", "Content-Disposition")


def require_one_reading(entity: Entity) -> None:
    for name in _STRUCTURAL:
        require_one_header(entity, name)
    if not entity.media_type.startswith("multipart/"):
        return
    if len(set(parameter_values(entity.header("Content-Type"), b"boundary"))) != 1 or not entity.parts:
        raise Refusal("ambiguous_message.boundary")
    delimiters = entity.delimiters()
    if any(each.is_last for each in delimiters) and any(not each.is_last for each in delimiters):
        raise Refusal("ambiguous_message.after_the_end")


def require_one_header(entity: Entity, name: str) -> None:
    """A header may be repeated word for word. One that our parser skips, and another would read, counts too."""
    values = entity.every_header(name)
    written = re.findall(rb"(?:\A|[\r\n])%s[ \t]*:" % re.escape(name.encode()), entity.head, re.IGNORECASE)
    after_bare_cr = re.search(rb"\r%s:" % re.escape(name.encode()), entity.head, re.IGNORECASE)
    if len({_meaning(each) for each in values}) > 1 or len(written) > len(values) or after_bare_cr:
        raise Refusal("ambiguous_message.header", header=name)


def doubt_about(entity: Entity, name: str) -> Refusal | None:
    """What matters only if the part turns out to be a document."""
    if other := next((each for each in names_of(entity) if not _is_same_name(each, name)), None):
        return Refusal("ambiguous_message.two_names", name=name, other=other)
    return None


def _meaning(value: bytes) -> bytes:
    """Relays add a second transfer encoding of their own, and these three all mean that there is none."""
    return b"" if value.lower() in (b"7bit", b"8bit", b"binary") else b" ".join(value.split())


def _is_same_name(one: str, other: str) -> bool:
    """Programs give a second name for older readers: cut short, or with Latin letters in place of Cyrillic ones."""
    if one.isascii() != other.isascii():
        return True
    short, long = sorted((one.casefold(), other.casefold()), key=len)
    stem, _, ending = short.rpartition(".")
    return long.startswith(short) or ("~" in stem and long.rpartition(".")[2].startswith(ending))
