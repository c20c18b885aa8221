"""Telling what a mail system is reporting: a bounce, a delay, a delivery, a read notice or an auto-reply."""

import re

from gateway.inbound.fates import Fate, Kind, Report
from gateway.inbound.headers import addresses_in, text_of
from gateway.inbound.report_fields import stated_fates
from gateway.inbound.report_text import READ, ReportText, read_text
from gateway.inbound.report_wording import Wording
from signing.mail.entities import Entity

__all__ = ["Fate", "Kind", "Report", "auto_reply", "is_automatic", "read_report"]

_MOST_RECIPIENTS = 100
_MOST_TOKENS = 200
_GRAVITY = (Kind.BOUNCE, Kind.DELAY, Kind.DELIVERED, Kind.OTHER)
_TOKEN = re.compile(r"(?<![0-9a-f])[0-9a-f]{32}(?![0-9a-f])")
_ADDRESS = re.compile(r"(?<![\w.+=-])\w[\w.+=-]{0,63}@[a-z0-9][a-z0-9.-]{0,251}[a-z0-9]", re.ASCII | re.IGNORECASE)
_EXCHANGE_PREFIX = re.compile(r"\b(smtp|rfc-?822)=", re.IGNORECASE)  # before an address, inside an X.400 one
_MAIL_SYSTEM = re.compile(r"daemon\b|\bpost[_-]?master\b|\bmail.delivery.(sub)?(system|service)|<>", re.IGNORECASE)
_NO_REPLY = re.compile(r"\b(no|do[_-]?not)[_-]?reply@", re.IGNORECASE)
_HELP_DESK = re.compile(r"(postmaster|mailer-daemon|abuse|admin\w*|help\w*|support|no-?reply)@", re.IGNORECASE)


def is_automatic(message: Entity, envelope_sender: str | None) -> bool:
    return (
        envelope_sender == ""
        or message.header("Return-Path").upper() in (b"<>", b"<MAILER-DAEMON>")
        or message.header("Auto-Submitted").lower() not in (b"", b"no")
        or message.header("Precedence").lower() in (b"bulk", b"junk", b"list", b"auto_reply")
        or bool(message.header("X-Autoreply") or message.header("X-Autorespond"))
        or _is_from_mail_system(message, message)
        or bool(_NO_REPLY.search(text_of(message, "From")))
        or Wording(text_of(message, "Subject"), "").is_away
    )


def read_report(message: Entity, body: Entity, envelope_sender: str | None) -> Report | None:
    """None if the message is no report, however it is marked. `body` is `message` without any signature around it."""
    subject = text_of(message, "Subject")
    is_mail_system = _is_from_mail_system(message, body)
    is_robot = is_mail_system or is_automatic(message, envelope_sender)
    if not (is_robot or Wording(subject, "").has_failed_subject or b"/delivery-status" in body.encoded[:READ]):
        return None
    text = read_text(body)
    wording = Wording(subject, text.words)
    # Fields may stand in the text, or in a report that a mail gateway wrapped in a message of its own.
    fields = text.fields or (text.whole if is_mail_system and not wording.is_away else "")
    fates = stated_fates(fields, tells_of_failure=wording.tells_of_failure)
    if not fates:
        if not _is_free_text_report(message, body, text, wording, is_robot):
            return None
        fates = _worded_fates(message, text, wording)
    kind = min((each.kind for each in fates), key=_GRAVITY.index, default=Kind.OTHER)
    is_routine = bool(fates) and kind is not Kind.BOUNCE
    return Report(kind, fates[:_MOST_RECIPIENTS], _tokens(message, text), _addresses(message, text), is_routine)


def auto_reply(message: Entity) -> Report:
    """For an automatic message that is neither a report, a receipt nor a document."""
    text, subject = read_text(message), text_of(message, "Subject")
    wording = Wording(subject, text.words)
    if not wording.is_away and (wording.tells_of_failure or _is_from_mail_system(message, message)):
        return Report(Kind.OTHER, [], _tokens(message, text))
    fate = Fate(Kind.AUTO_REPLY, tuple(addresses_in(message, "From")), subject)
    return Report(Kind.AUTO_REPLY, [fate], _tokens(message, text), is_routine=wording.is_away)


def _is_from_mail_system(message: Entity, body: Entity) -> bool:
    is_marked = body.media_type == "multipart/report" or message.header("X-Failed-Recipients")
    return bool(is_marked or _MAIL_SYSTEM.search(text_of(message, "From")))


def _is_free_text_report(message: Entity, body: Entity, text: ReportText, wording: Wording, is_robot: bool) -> bool:
    """The less the sender looks like a mail system, the more the message must look like a report."""
    if wording.is_away:
        return False
    is_mail_system = _is_from_mail_system(message, body)
    shows_cause = text.returns_message or wording.quotes_refusal
    if text.has_files or body.head != message.head or message.header("X-EDO-Form"):  # it may be a document
        if is_mail_system:
            return wording.has_failed_subject or (shows_cause and wording.tells_of_failure)
        return is_robot and shows_cause and wording.has_failed_subject
    if is_mail_system:
        return True
    if wording.verdict() is None:
        return False
    if wording.has_failed_subject:
        return is_robot or shows_cause
    # A mailbox that answers by itself speaks of itself. A mail system speaks of another address.
    authors = {each.lower() for each in addresses_in(message, "From")}
    return is_robot and shows_cause and any(each.lower() not in authors for each in _addresses(message, text))


def _worded_fates(message: Entity, text: ReportText, wording: Wording) -> list[Fate]:
    kind = wording.verdict()
    if (failed := addresses_in(message, "X-Failed-Recipients")) and kind is not Kind.DELAY:
        return [Fate(Kind.BOUNCE, (each,), wording.detail) for each in failed]
    if kind is None:
        return []
    named = [each for each in _addresses(message, text) if not _HELP_DESK.match(each)]
    return [Fate(kind, (each,), wording.detail) for each in named] or [Fate(kind, (), wording.detail)]


def _addresses(message: Entity, text: ReportText) -> list[str]:
    """Those in its own words, but for ours, to which the report is addressed."""
    ours = {each.lower() for each in addresses_in(message, "To")}
    found = (each for each in _ADDRESS.findall(_EXCHANGE_PREFIX.sub(" ", text.words)) if each.lower() not in ours)
    return list(dict.fromkeys(each for each in found if not _TOKEN.match(each)))[:_MOST_RECIPIENTS]


def _tokens(message: Entity, text: ReportText) -> list[str]:
    everything = f"{message.encoded[:READ].decode('latin-1')}\n{text.whole}"
    return list(dict.fromkeys(_TOKEN.findall(everything.lower())))[:_MOST_TOKENS]
