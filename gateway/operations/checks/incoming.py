"""Checks the ways by which mail comes in."""

from collections.abc import Iterator

from gateway.home import Home
from gateway.inbound.imap import mailbox
from gateway.operations.checks.finding import OK, WARNING, Finding


def check_incoming(home: Home) -> Iterator[Finding]:
    if home.settings.imap.host:
        with mailbox(home.settings.imap) as client:
            client.select_folder(home.settings.imap.folder, readonly=True)
        yield Finding(OK, "The IMAP mailbox opens.")
    elif home.settings.inbound.port is None:
        yield Finding(WARNING, "No mail is taken in, so bounces go unseen.", "Set up [imap] or [inbound].")
