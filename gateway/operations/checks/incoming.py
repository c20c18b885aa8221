"""Checks the ways by which mail comes in."""

from collections.abc import Iterator

from gateway.home import Home
from gateway.inbound.imap import Place, mailbox
from gateway.messages import Sentence
from gateway.operations.checks.finding import OK, WARNING, Finding


def check_incoming(home: Home) -> Iterator[Finding]:
    settings = home.settings.imap
    if settings.host:
        with mailbox(settings) as client:
            epoch = client.select_folder(settings.folder, readonly=True)[b"UIDVALIDITY"]
        with home.reading() as session:
            unfetched = sorted(Place.load(session, settings, epoch).unfetched)
        yield Finding(OK, Sentence("phrase.imap_opens"))
        if unfetched:
            yield Finding(WARNING, Sentence("warning.imap_unfetched", uids=unfetched), Sentence("phrase.imap_mend"))
    elif home.settings.inbound.port is None:
        yield Finding(WARNING, Sentence("warning.no_way_in"), Sentence("phrase.set_up_way_in"))
