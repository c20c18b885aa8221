"""Checks the place where files are stored."""

import shutil
from collections.abc import Iterator

from gateway.home import Home
from gateway.messages import Sentence
from gateway.operations.checks.finding import FAILED, OK, Finding
from gateway.store.label import require_label

_LEAST_FREE_GIB = 1


def check_disk(home: Home) -> Iterator[Finding]:
    with home.reading() as session:
        require_label(session, home.blobs)
    home.blobs.probe()
    free = shutil.disk_usage(home.blobs.root).free / (1 << 30)
    detail = Sentence("phrase.disk_free", gib=round(free, 1))
    yield Finding(OK, detail) if free >= _LEAST_FREE_GIB else Finding(FAILED, detail, Sentence("phrase.disk_add_space"))
