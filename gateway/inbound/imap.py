"""Taking mail in from an IMAP mailbox. Our place in it is saved with each message, so none is taken twice."""

import random
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import structlog
from sqlmodel import Session

from gateway.alerts.raising import Notice, raise_alert
from gateway.errors import Refusal
from gateway.inbound.receiver import Receiver, settle
from gateway.settings import MIB, ImapSettings
from gateway.store.journal import Change
from gateway.store.tables.inbound import Message
from gateway.store.tables.markers import Marker
from gateway.text import printable

_AT_A_TIME = 1000
_FAILURES_AT_A_TIME = 10
_SECONDS = 60


@dataclass(frozen=True)
class Place:
    """How far we have read: the last UID tried, and the earlier ones that the server could not give."""

    name: str
    last: int
    unfetched: frozenset[int]

    @classmethod
    def load(cls, session: Session, settings: ImapSettings, epoch: int) -> "Place":
        name = f"imap:{settings.username}@{settings.host}/{settings.folder}:{epoch}"
        last, unfetched = session.get(Marker, name), session.get(Marker, f"{name}:unfetched")
        return cls(
            name, int(last.value) if last else 0, frozenset(map(int, unfetched.value.split() if unfetched else ()))
        )

    def passed(self, session: Session, uid: int, *, is_unfetched: bool = False) -> list[Marker]:
        """The rows to save once `uid` has been tried."""
        unfetched = self.unfetched | {uid} if is_unfetched else self.unfetched - {uid}
        values = {self.name: str(max(self.last, uid))}
        if unfetched != self.unfetched:
            values[f"{self.name}:unfetched"] = " ".join(map(str, sorted(unfetched)))
        markers = [session.get(Marker, name) or Marker(name=name, value="") for name in values]
        for marker in markers:
            marker.value = values[marker.name]
        return markers


@contextmanager
def mailbox(settings: ImapSettings) -> Iterator[Any]:
    from imapclient import IMAPClient

    try:
        tls = None if settings.tls == "none" else ssl.create_default_context(cafile=settings.ca_file)
        implicit = settings.tls == "implicit"
        with IMAPClient(settings.host, settings.port, ssl=implicit, ssl_context=tls, timeout=_SECONDS) as client:
            if settings.tls == "starttls":
                client.starttls(tls)
            _log_in(client, settings.username or "", settings.password.get_secret_value() if settings.password else "")
            yield client
    except _failures() as error:
        raise Refusal("imap_unavailable", host=settings.host, cause=printable(str(error))[:300]) from None


def poll(receiver: Receiver) -> None:
    """A message that the server cannot give is passed over, and asked for again at every later poll."""
    settings = receiver.home.settings.imap
    tried: set[int] = set()
    for _ in range(_FAILURES_AT_A_TIME if settings.host else 0):
        with mailbox(settings) as client:  # a failed fetch may have ended the connection, so a new one follows it
            epoch = client.select_folder(settings.folder)[b"UIDVALIDITY"]
            for uid in (each for each in _waiting(client, _place(receiver, epoch)) if each not in tried):
                tried.add(uid)
                if not _take(receiver, client, _place(receiver, epoch), uid):
                    break
            else:
                return


def _place(receiver: Receiver, epoch: int) -> Place:
    with receiver.home.reading() as session:
        return Place.load(session, receiver.home.settings.imap, epoch)


def _waiting(client: Any, place: Place) -> list[int]:
    """New mail comes first. The rest is shuffled, so that messages which always fail cannot hide the others."""
    new = sorted(each for each in client.search(["UID", f"{place.last + 1}:*"]) if each > place.last)
    return new[:_AT_A_TIME] + random.sample(sorted(place.unfetched), len(place.unfetched))


def _take(receiver: Receiver, client: Any, place: Place, uid: int) -> bool:
    """Returns whether the connection can be used further."""
    settings, limit = receiver.home.settings.imap, receiver.home.settings.inbound.max_message_mib
    try:
        fetched = _fetch(client, uid, int(limit * MIB))
    except _failures(LookupError, ValueError) as error:
        _pass_over(receiver, place, uid, printable(str(error))[:300])
        return False
    if fetched is None:  # somebody has deleted it
        with receiver.home.change() as change:
            change.record("imap.gone", place.name, *place.passed(change.session, uid), uid=uid)
        return True
    raw, is_whole = fetched

    def with_it(change: Change, message: Message) -> list[Marker]:
        if not is_whole:
            settle(change, message, Refusal("too_large.imap", limit=limit, uid=uid))
        return place.passed(change.session, uid)

    receiver.store([raw], "imap", also=with_it)
    if is_whole:
        client.add_flags([uid], [rb"\Seen", rb"\Deleted"] if settings.delete else [rb"\Seen"])
        if settings.delete:
            client.expunge([uid] if client.has_capability("UIDPLUS") else None)
    return True


def _fetch(client: Any, uid: int, limit: int) -> tuple[bytes, bool] | None:
    """The message, or only its headers if it is too large. Exchange only estimates the size, so it is checked twice."""
    if not (listed := client.fetch([uid], ["RFC822.SIZE"]).get(uid)):
        if uid in client.search(["UID", str(uid)]):
            raise LookupError("no answer to FETCH")
        return None
    section = "" if listed[b"RFC822.SIZE"] <= limit else "HEADER"
    if (raw := client.fetch([uid], [f"BODY.PEEK[{section}]"])[uid][f"BODY[{section}]".encode()]) is None:
        raise LookupError("NIL in place of the message")
    if section or len(raw) > limit:
        return raw[:limit].partition(b"\r\n\r\n")[0], False
    return raw, True


def _pass_over(receiver: Receiver, place: Place, uid: int, cause: str) -> None:
    structlog.get_logger().warning("imap_unfetched", uid=uid, detail=cause)
    if uid not in place.unfetched:
        text = (
            f"Сервер не отдает письмо с UID {uid}: {cause}\n"
            "Остальная почта принимается. Шлюз запрашивает это письмо снова, пока оно лежит в ящике.\n"
            "Все такие письма: edo doctor"
        )
        with receiver.home.change() as change:
            change.record("imap.unfetched", place.name, *place.passed(change.session, uid, is_unfetched=True), uid=uid)
            raise_alert(change, Notice(f"imap_unfetched:{change.now:%Y-%m-%dT%H}", "Письмо не удается прочитать", text))


def _log_in(client: Any, username: str, password: str) -> None:
    """The library's own `login` leaves the name unquoted, and cannot send anything but ASCII."""
    if not (username + password).isascii() and client.has_capability("AUTH=PLAIN"):
        client.plain_login(username, password)
        return
    # Outside ASCII, `_raw_command` sends a literal, as RFC 3501 requires.
    words = [(client._imap._quote(each) if each.isascii() else each).encode() for each in (username, password)]
    status, reply = client._raw_command(b"LOGIN", words, uid=False)
    if status != "OK":
        raise ConnectionError(b" ".join(reply).decode(errors="replace"))
    client._imap.state = "AUTH"


def _failures(*also: type[Exception]) -> tuple[type[Exception], ...]:
    from imapclient.exceptions import IMAPClientError

    return IMAPClientError, OSError, *also
