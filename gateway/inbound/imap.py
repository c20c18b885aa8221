"""Taking mail in from an IMAP mailbox. Our place in it is saved with each message, so none is taken twice."""

import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from gateway.errors import Refusal
from gateway.inbound.receiver import Receiver
from gateway.settings import MIB, ImapSettings
from gateway.store.journal import Change
from gateway.store.tables.inbound import Handling, Message
from gateway.store.tables.markers import Marker

_AT_A_TIME = 1000
_SECONDS = 60


@contextmanager
def mailbox(settings: ImapSettings) -> Iterator[Any]:
    from imapclient import IMAPClient
    from imapclient.exceptions import IMAPClientError

    try:
        tls = None if settings.tls == "none" else ssl.create_default_context(cafile=settings.ca_file)
        implicit = settings.tls == "implicit"
        with IMAPClient(settings.host, settings.port, ssl=implicit, ssl_context=tls, timeout=_SECONDS) as client:
            if settings.tls == "starttls":
                client.starttls(tls)
            client.login(settings.username or "", settings.password.get_secret_value() if settings.password else "")
            yield client
    except (IMAPClientError, OSError) as error:
        raise Refusal("imap_unavailable", f"Cannot read the mailbox at {settings.host}: {error}") from None


def poll(receiver: Receiver) -> None:
    settings = receiver.home.settings.imap
    if not settings.host:
        return
    limit = receiver.home.settings.inbound.max_message_mib * MIB
    with mailbox(settings) as client:
        epoch = client.select_folder(settings.folder)[b"UIDVALIDITY"]
        name = f"imap:{settings.username}@{settings.host}/{settings.folder}:{epoch}"
        with receiver.home.reading() as session:
            last = int(marker.value) if (marker := session.get(Marker, name)) else 0
        for uid in sorted(each for each in client.search(["UID", f"{last + 1}:*"]) if each > last)[:_AT_A_TIME]:
            if not (listed := client.fetch([uid], ["RFC822.SIZE"]).get(uid)):
                continue
            fits = listed[b"RFC822.SIZE"] <= limit
            part = "" if fits else "HEADER"
            raw = client.fetch([uid], [f"BODY.PEEK[{part}]"])[uid][f"BODY[{part}]".encode()]
            receiver.store([raw or b""], "imap", also=partial(_mark, name, uid, fits))
            if fits:
                client.add_flags([uid], [rb"\Seen", rb"\Deleted"] if settings.delete else [rb"\Seen"])
                if settings.delete:
                    client.expunge([uid] if client.has_capability("UIDPLUS") else None)


def _mark(name: str, uid: int, fits: bool, change: Change, message: Message) -> list[Marker]:
    if not fits:
        message.status, message.code = Handling.QUARANTINED, "too_large"
        message.reason = (
            f"Over inbound.max_message_mib. Only its headers are here; it stays in the mailbox as UID {uid}."
        )
    marker = change.session.get(Marker, name) or Marker(name=name, value="")
    marker.value = str(uid)
    return [marker]
