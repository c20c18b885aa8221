"""Checks that the stored files are whole, and that every term can end when it should."""

from collections.abc import Iterator

from gateway.home import Home
from gateway.messages import Sentence
from gateway.operations.checks.finding import FAILED, OK, WARNING, Finding
from gateway.operations.integrity import reread_status
from gateway.operations.retention import count_unlinked, term_start


def check_archive(home: Home) -> Iterator[Finding]:
    status = reread_status(home)
    if status.damaged:
        yield Finding(FAILED, Sentence("warning.files_damaged", count=status.damaged))
    elif status.finished_at:
        yield Finding(OK, Sentence("phrase.files_reread", count=status.files, at=status.finished_at))
    if not home.settings.archive.reread_mib_per_minute:
        yield Finding(WARNING, Sentence("warning.reread_off"))
    if term_start(home).start is None:
        yield Finding(WARNING, Sentence("warning.term_start_not_recorded"))
    if unlinked := count_unlinked(home):
        yield Finding(WARNING, Sentence("warning.documents_unlinked", count=unlinked))
