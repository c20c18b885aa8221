"""Telling what a mail system is reporting: a bounce, a delay, a delivery, a read notice or an auto-reply."""

import email
import re
from dataclasses import dataclass, field
from enum import StrEnum

from gateway.inbound.headers import addresses_in, text_of
from gateway.text import printable
from signing.mail.entities import Entity

_READ = 256 << 10  # what follows is the returned message's body
_MOST_RECIPIENTS = 100
_TOKEN = re.compile(rb"(?<![0-9a-f])[0-9a-f]{32}(?![0-9a-f])")
_FIELD = re.compile(r"^([A-Za-z-]+):[ \t]*(.*(?:\n[ \t]+.*)*)", re.MULTILINE)
_ROBOT = re.compile(r"(mailer-daemon|postmaster)(@|$)", re.IGNORECASE)
_AWAY = re.compile(
    r"automatic reply|auto(matic)?[- ]?(reply|response)|out of (the )?office|автоответ|автоматический ответ", re.I
)
_SMTP_REPLY = re.compile(r"\b[45]\d\d[ -]\S.{0,200}")


class Kind(StrEnum):
    BOUNCE = "bounce"
    DELAY = "delay"
    DELIVERED = "delivered"
    RECEIPT = "receipt"
    AUTO_REPLY = "auto_reply"
    DOCUMENT = "document"
    OTHER = "other"


_GRAVITY = (Kind.BOUNCE, Kind.DELAY, Kind.DELIVERED, Kind.OTHER)
# "relayed", "expanded" and "deliverable" prove nothing, and so are not here.
_ACTIONS = {"failed": Kind.BOUNCE, "delayed": Kind.DELAY, "delivered": Kind.DELIVERED}
_SUBJECTS = {
    Kind.BOUNCE: re.compile(r"не удается доставить|не ?доставлен|undeliverable", re.IGNORECASE),
    Kind.DELAY: re.compile(r"доставка (отложена|задержана)|delivery delayed", re.IGNORECASE),
}
_QUOTED_HEADER = re.compile(r"^(?:Received|From|To|Message-ID):", re.IGNORECASE | re.MULTILINE)
_LONE_ADDRESS = re.compile(r"^[ \t<]{0,20}([\w.+=-]{1,64}@[\w.-]{1,253})(?=[ \t<>(]|$)", re.ASCII | re.MULTILINE)
_SEEN = ("displayed", "processed", "dispatched", "deleted")


@dataclass(frozen=True)
class Fate:
    """What became of the message at one address."""

    kind: Kind
    addresses: tuple[str, ...]  # as we wrote it, and as it was after any forwarding
    detail: str


@dataclass(frozen=True)
class Report:
    kind: Kind
    fates: list[Fate]
    tokens: list[str] = field(default_factory=list)  # everything in it that could be one of our Message-IDs


def is_automatic(message: Entity, envelope_sender: str | None) -> bool:
    return (
        envelope_sender == ""
        or message.header("Return-Path") == b"<>"
        or message.header("Auto-Submitted").lower() not in (b"", b"no")
        or message.header("Precedence").lower() in (b"bulk", b"junk", b"list", b"auto_reply")
        or bool(message.header("X-Autoreply") or message.header("X-Autorespond"))
        or bool(_AWAY.match(text_of(message, "Subject")))
    )


def read_report(message: Entity, body: Entity, envelope_sender: str | None) -> Report | None:
    """`body` is `message` without any signature around it."""
    sender = next(iter(addresses_in(message, "From")), "")
    is_robots = bool(_ROBOT.match(sender) or message.header("X-Failed-Recipients"))
    if not (is_robots or body.media_type == "multipart/report" or is_automatic(message, envelope_sender)):
        return None
    leaves = body.leaves()
    texts = [
        _text(each) for each in leaves if each.media_type.endswith(("delivery-status", "disposition-notification"))
    ]
    if not texts and (is_robots or body.media_type == "multipart/report"):
        texts = [_text(each) for each in leaves if each.media_type.startswith(("text/plain", "multipart/"))]
    fates = [fate for text in texts for fate in _stated(text)]
    if not fates and (is_robots or envelope_sender == "" or message.header("Return-Path") == b"<>"):
        fates = [] if _AWAY.match(text_of(message, "Subject")) else _guessed(message, texts)
    if not fates:
        return None
    kind = min((each.kind for each in fates), key=_GRAVITY.index)
    return Report(kind, fates[:_MOST_RECIPIENTS], _tokens(message, leaves))


def auto_reply(message: Entity) -> Report:
    fate = Fate(Kind.AUTO_REPLY, tuple(addresses_in(message, "From")), text_of(message, "Subject"))
    return Report(Kind.AUTO_REPLY, [fate], _tokens(message, []))


def _stated(text: str) -> list[Fate]:
    """RFC 3464 and RFC 8098: a block of fields to each recipient."""
    fates = []
    for block in re.split(r"\n[ \t]*\n", text):
        fields = {name.lower(): " ".join(value.split()) for name, value in _FIELD.findall(block)}
        named = (fields.get(name, "") for name in ("original-recipient", "final-recipient"))
        addresses = tuple(dict.fromkeys(each.rpartition(";")[2].strip(" <>") for each in named if each))
        if action := fields.get("action", "").lower().partition(" ")[0]:
            kind = _ACTIONS.get(action, Kind.OTHER)
            words = f"{action} {fields.get('status', '')} {fields.get('diagnostic-code', '')}"
        elif disposition := fields.get("disposition", "").lower().rpartition(";")[2].strip():
            kind = Kind.DELIVERED if disposition in _SEEN else Kind.OTHER
            words = f"read notice: {disposition}"
        else:
            continue
        if addresses:
            fates.append(Fate(kind, addresses, _tidy(words)))
    return fates


def _guessed(message: Entity, texts: list[str]) -> list[Fate]:
    """From free text, as Exim, Mail.ru and older Exchange write it."""
    reply = _SMTP_REPLY.search("\n".join(texts))
    words = _tidy(reply[0] if reply else text_of(message, "Subject"))
    if failed := addresses_in(message, "X-Failed-Recipients"):
        return [Fate(Kind.BOUNCE, (each,), words) for each in failed]
    from flufl.bounce import all_failures

    delayed, bounced = all_failures(email.message_from_bytes(message.raw[: _READ // 8]))
    return [
        Fate(kind, (each.decode("ascii", "replace"),), words)
        for kind, addresses in ((Kind.BOUNCE, bounced - delayed), (Kind.DELAY, delayed))
        for each in sorted(addresses)
    ] or _by_subject(text_of(message, "Subject"), "\n".join(texts[:1]), words)


def _by_subject(subject: str, text: str, words: str) -> list[Fate]:
    """flufl.bounce reads no Russian. The addresses are those that begin a line, above any quoted header."""
    named = dict.fromkeys(_LONE_ADDRESS.findall(_QUOTED_HEADER.split(text)[0]))
    return [Fate(kind, (each,), words) for kind, start in _SUBJECTS.items() if start.match(subject) for each in named]


def _tokens(message: Entity, leaves: list[Entity]) -> list[str]:
    texts = [message.raw[:_READ], *(each.content()[:_READ] for each in leaves)]
    return list(dict.fromkeys(token.decode() for text in texts for token in _TOKEN.findall(text.lower())))[:200]


def _text(part: Entity) -> str:
    return part.content()[:_READ].decode(errors="replace").replace("\r", "")


def _tidy(words: str) -> str:
    return printable(" ".join(words.split())[:500])
